#include "kernels/ofdm/elements.h"

#include "kernels/core/simd_config.h"
#include "kernels/ofdm/ici_canceller.h"

#include <algorithm>
#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/ofdm/elements.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/ofdm/symbol_alphabet-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {
namespace {

/// A decision counts the channel's variance this often, since its neighbours share that error.
constexpr float caution = 2;
constexpr float least_snr = 1e-12F;
/// However much of an element's noise the channel absorbs.
constexpr float least_freedom = 0.02F;
constexpr int near_leaks = 4;

HWY_INLINE vfloat at(const float* row, int k) { return hn::Load(floats(), row + k); }
HWY_INLINE vfloat where(hn::Mask<floats> holds, vfloat value)
{
    return hn::IfThenElseZero(holds, value);
}
HWY_INLINE hn::Mask<floats> positive(vfloat value) { return hn::Gt(value, all(0)); }
HWY_INLINE void add_to(aligned_vector<float>& sums, int k, vfloat value)
{
    hn::Store(hn::Add(at(sums.data(), k), value), floats(), &sums[k]);
}

/// One over the variance of an element's noise, with so much of the channel's; zero if erased.
HWY_INLINE vfloat precision_of(const ofdm::branch& from, int k, cfloats y, vfloat doubts)
{
    const vfloat noise = hn::Add(at(from.noise, k), at(from.ici, k));
    return where(positive(y.power()),
                 hn::Div(all(1), hn::MulAdd(doubts, at(from.doubt, k), noise)));
}

struct combined {
    cfloats seen;
    vfloat snr, variance;
};

HWY_INLINE combined combine(const ofdm::symbol_view& symbol, int k, vfloat doubts)
{
    combined sum{cfloats::zero(), all(least_snr), all(0)};
    for (int antenna = 0; antenna < symbol.antennas; ++antenna) {
        const ofdm::branch& from = symbol.branches[antenna];
        const cfloats y = cfloats::load(from.clean + k), h = cfloats::load(from.channel + k);
        const vfloat precision = precision_of(from, k, y, doubts);
        sum.seen.add_product_conj(y.scaled(precision), h);
        sum.snr = hn::MulAdd(h.power(), precision, sum.snr);
    }
    const vfloat variance = hn::Div(all(1), sum.snr);
    return {sum.seen.scaled(variance), sum.snr, variance};
}

/// A pilot is known, and an unused element is zero.
HWY_INLINE decision sent_at(const ofdm::symbol_view& symbol, int k, const combined& heard)
{
    const vfloat data = at(symbol.plan->data.data(), k);
    const decision found = decide(symbol.alphabet, heard.seen, heard.snr);
    return {found.mean.scaled(data).plus(cfloats::load(&symbol.plan->pilots[k])),
            hn::Mul(found.spread, data)};
}

} // namespace

void weigh_symbol(const ofdm::symbol_view& symbol,
                  ofdm::rows_of<float>& weights,
                  ofdm::rows_of<cfloat>& weighted_channel)
{
    for (int k = 0; k < symbol.width; k += cfloats::lanes) {
        const vfloat data = at(symbol.plan->data.data(), k), doubts = hn::Mul(data, all(caution));
        const combined heard = combine(symbol, k, doubts);
        const decision sent = sent_at(symbol, k, heard);
        const vfloat share =
            hn::IfThenElse(positive(data), share_at(*symbol.alphabet, heard.snr), all(1));
        for (int antenna = 0; antenna < symbol.antennas; ++antenna) {
            const ofdm::branch& from = symbol.branches[antenna];
            const cfloats y = cfloats::load(from.clean + k), h = cfloats::load(from.channel + k);
            const vfloat precision = precision_of(from, k, y, doubts);
            const vfloat energy = hn::Mul(sent.energy(), precision);
            const vfloat weight = hn::Mul(share, energy);
            // The gradient, conj(mean) y precision - energy h, and then the weight times h.
            cfloats weighted = h.scaled(hn::Sub(weight, energy));
            weighted.add_product_conj(y.scaled(precision), sent.mean);
            weighted.store(weighted_channel[antenna] + k);
            hn::Store(weight, floats(), weights[antenna] + k);
        }
    }
}

void detect_symbol(const ofdm::symbol_view& symbol, const ofdm::detection& found)
{
    const floats d;
    for (int k = 0; k < symbol.width; k += cfloats::lanes) {
        const vfloat sent_power = hn::Add(at(symbol.plan->data.data(), k),
                                          cfloats::load(&symbol.plan->pilots[k]).power());
        const combined heard = combine(symbol, k, sent_power);
        const auto usable = hn::And(positive(sent_power), hn::Gt(heard.snr, all(2 * least_snr)));
        if (found.symbols) {
            cfloats{where(usable, heard.seen.re), where(usable, heard.seen.im)}.store(
                found.symbols + k);
            hn::Store(
                hn::IfThenElse(usable, heard.variance, all(std::numeric_limits<float>::infinity())),
                d,
                found.variances + k);
        }
        if (!found.mean)
            continue;
        const decision sent = sent_at(symbol, k, heard);
        sent.mean.store(found.mean + k);
        hn::Store(sent.spread, d, found.spread + k);
    }
}

/// A source leaks 1 / (2 pi d)^2 of its power to each distance d, which sums to 1 / 12. The far
/// ones are taken to be like the sources at the near ones' edge.
void spread_leaks(const cfloat* slope,
                  const ofdm::detection& found,
                  int width,
                  int reach,
                  float* scratch,
                  float* ici)
{
    using canceller = ofdm::ici_canceller;
    const floats d;
    float* sources = scratch + ofdm::leak_margin;
    for (int k = 0; k < width; k += cfloats::lanes) {
        const vfloat power = cfloats::load(slope + k).power();
        hn::Store(hn::Mul(power, at(found.spread, k)), d, sources + k);
        hn::Store(hn::Mul(power, all(canceller::share_beyond(reach) / 12)), d, ici + k);
    }
    for (int k = 0; k < width; k += cfloats::lanes) {
        vfloat sum = at(ici, k);
        for (int apart = 1; apart <= near_leaks; ++apart) {
            const float far = apart == near_leaks ? canceller::share_beyond(near_leaks) / 24 : 0;
            const vfloat both =
                hn::Add(hn::LoadU(d, sources + k - apart), hn::LoadU(d, sources + k + apart));
            sum = hn::MulAdd(both, all(1 / (4 * pi * pi * apart * apart) + far), sum);
        }
        hn::Store(sum, d, ici + k);
    }
}

ofdm::misfit sum_symbol_errors(const ofdm::symbol_view& symbol,
                               int antenna,
                               const ofdm::detection& found,
                               bool fitted_data,
                               ofdm::error_sums& sums)
{
    const ofdm::branch& from = symbol.branches[antenna];
    const vfloat sure_variance = all(symbol.alphabet ? 1 / symbol.alphabet->sure_snr : 0);
    vfloat misfit = all(0), count = all(0);
    for (int k = 0; k < symbol.width; k += cfloats::lanes) {
        const cfloats y = cfloats::load(from.clean + k), h = cfloats::load(from.channel + k);
        const vfloat noise = at(from.noise, k), ici = at(from.ici, k),
                     data = at(symbol.plan->data.data(), k);
        const vfloat pilot = cfloats::load(&symbol.plan->pilots[k]).power();
        const vfloat sent_power = hn::Add(data, pilot), gain = h.power();
        const auto heard = hn::And(positive(y.power()), positive(sent_power));

        const vfloat error = hn::MulAdd(
            gain, at(found.spread, k), y.minus(h.times(cfloats::load(found.mean + k))).power());
        const vfloat doubt = at(from.doubt, k);
        const vfloat fitted = hn::Mul(doubt, fitted_data ? sent_power : pilot);
        const vfloat known = hn::Add(ici, hn::Sub(hn::Mul(doubt, sent_power), fitted));
        const vfloat precision = hn::Div(all(1), hn::Add(noise, known));
        const vfloat freedom =
            hn::Max(hn::NegMulAdd(fitted, precision, all(1)), all(least_freedom));
        const auto sure =
            hn::And(heard, hn::Or(positive(pilot), hn::Lt(at(found.variances, k), sure_variance)));
        const vfloat root = where(sure, hn::Mul(noise, precision)), trust = hn::Mul(root, root);
        add_to(sums.errors, k, hn::Mul(trust, hn::NegMulAdd(known, freedom, error)));
        add_to(sums.freedom, k, hn::Mul(trust, freedom));

        const vfloat expected = hn::MulAdd(hn::Add(gain, doubt), sent_power, ici);
        const vfloat surplus = where(heard, hn::Sub(y.power(), expected));
        add_to(sums.surplus, k, surplus);
        add_to(sums.surplus_squared, k, hn::Mul(surplus, surplus));
        misfit = hn::Add(misfit, where(sure, hn::Mul(error, precision)));
        count = hn::Add(count, where(sure, all(1)));
    }
    ++sums.symbols;
    return {sum_of(misfit), sum_of(count)};
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(weigh_symbol);
HWY_EXPORT(detect_symbol);
HWY_EXPORT(spread_leaks);
HWY_EXPORT(sum_symbol_errors);

namespace ofdm {

symbol_view::symbol_view(const frame& from, int symbol, const rows_of<float>& noises)
    : plan(from.plans[symbol]), alphabet(from.alphabets[symbol]), width(from.carriers.width),
      antennas(from.antennas.size())
{
    for (int index = 0; index < antennas; ++index) {
        const frame::antenna& at = from.antennas[index];
        branches[index] = {from.best(index, symbol),
                           at.channel[symbol],
                           at.doubt[symbol],
                           from.is_cleaned[symbol] ? at.ici[symbol] : at.usual_ici.data(),
                           noises[index]};
    }
}

void weigh_elements(const symbol_view& symbol,
                    rows_of<float>& weights,
                    rows_of<cfloat>& weighted_channel)
{
    HWY_DYNAMIC_DISPATCH(weigh_symbol)(symbol, weights, weighted_channel);
}

void detect_elements(const symbol_view& symbol, const detection& found)
{
    HWY_DYNAMIC_DISPATCH(detect_symbol)(symbol, found);
}

void ici_left(
    const cfloat* slope, const detection& found, int width, int reach, float* scratch, float* ici)
{
    HWY_DYNAMIC_DISPATCH(spread_leaks)(slope, found, width, reach, scratch, ici);
}

error_sums::error_sums(int width)
{
    errors = freedom = surplus = surplus_squared = aligned_vector<float>(width);
}

void error_sums::clear()
{
    for (auto* sums : {&errors, &freedom, &surplus, &surplus_squared})
        std::fill(sums->begin(), sums->end(), 0);
    symbols = 0;
}

misfit sum_errors(const symbol_view& symbol,
                  int antenna,
                  const detection& found,
                  bool fitted_data,
                  error_sums& sums)
{
    return HWY_DYNAMIC_DISPATCH(sum_symbol_errors)(symbol, antenna, found, fitted_data, sums);
}

} // namespace ofdm
} // namespace gr::kalmanchan::kernel
#endif
