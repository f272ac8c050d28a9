#include "kernels/equalizers/ofdm_carriers.h"

#include "kernels/core/simd_config.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/equalizers/ofdm_carriers.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/modem/soft_decisions-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

/// out = turn * sum_i weight_i rows[i], for an even count of real rows.
void combine_rows(const float* rows,
                  int count,
                  int width,
                  const float* weights_re,
                  const float* weights_im,
                  cfloat turn,
                  float* out_re,
                  float* out_im)
{
    for (int at = 0; at < width; at += cfloats::lanes) {
        cfloats even = cfloats::zero(), odd = cfloats::zero();
        for (int i = 0; i < count; i += 2) {
            const float* row = rows + i * width + at;
            even.add_scaled(cfloats::broadcast({weights_re[i], weights_im[i]}),
                            hn::Load(floats(), row));
            odd.add_scaled(cfloats::broadcast({weights_re[i + 1], weights_im[i + 1]}),
                           hn::Load(floats(), row + width));
        }
        even.plus(odd).times(cfloats::broadcast(turn)).store(out_re + at, out_im + at);
    }
}

HWY_INLINE hn::Vec<floats> reciprocal_power(cfloats h)
{
    return hn::Div(hn::Set(floats(), 1), hn::Add(h.power(), hn::Set(floats(), 1e-12F)));
}

ofdm_carriers::verdict decide_carriers(ofdm_carriers& c,
                                       const std::vector<cfloat>& points,
                                       float variance,
                                       float silence_cost,
                                       float power)
{
    const floats d;
    auto misfit = hn::Zero(d);
    for (int at = 0; at < c.layout().slots(); at += cfloats::lanes) {
        const cfloats y = cfloats::load(c.received, at), h = cfloats::load(c.channel, at);
        const cfloats pilot = cfloats::load(c.pilot, at), matched = y.times(h.conj());
        const auto is_data = hn::Load(d, &c.is_data[at]);
        const soft_symbols soft = soft_slice(points,
                                             matched.scaled(reciprocal_power(h)),
                                             hn::Mul(h.power(), hn::Set(d, 1 / variance)),
                                             silence_cost);
        const cfloats x = soft.mean.scaled(is_data).plus(pilot);
        const auto energy = hn::MulAdd(soft.energy, is_data, pilot.power());
        misfit = hn::Add(misfit, y.minus(h.times(x)).power());
        misfit = hn::MulAdd(hn::Max(hn::Sub(energy, x.power()), hn::Zero(d)), h.power(), misfit);
        // The likelihood's gradient. The step is capped, or a strong pilot would overshoot.
        const auto curvature = hn::Max(hn::Set(d, power), hn::Mul(energy, hn::Set(d, 0.7F)));
        y.times(x.conj())
            .minus(h.scaled(energy))
            .scaled(hn::Div(hn::Set(d, 1), curvature))
            .store(c.correction, at);
    }
    return {sum_of(misfit), power};
}

void divide_carriers(const ofdm_carriers& c, float scale, planar_vector<float>& out)
{
    for (int at = 0; at < c.layout().slots(); at += cfloats::lanes) {
        const cfloats h = cfloats::load(c.channel, at);
        cfloats::load(c.received, at)
            .times(h.conj())
            .scaled(hn::Mul(reciprocal_power(h), hn::Set(floats(), scale)))
            .store(out, at);
    }
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(combine_rows);
HWY_EXPORT(decide_carriers);
HWY_EXPORT(divide_carriers);

ofdm_carriers::ofdm_carriers(carrier_layout layout, const std::vector<cfloat>& constellation)
    : d_layout(std::move(layout)), d_alphabet(constellation)
{
    const carrier_layout& l = d_layout;
    const size_t slots = l.slots();
    require(l.width % max_lanes == 0 && l.modes <= l.width && l.bins.size() == slots &&
                l.frequencies.size() == slots && l.basis.size() == slots * l.width &&
                !l.data_slots.empty() && !l.pilot_slots.empty() && !l.pilot_values.empty(),
            "the carrier layout's sizes must agree");
    received = channel = correction = pilot = d_scratch = planar_vector<float>(slots);
    is_data.resize(slots);
    d_pilots_seen.reserve(l.fft_len);
    d_basis.assign(l.basis.begin(), l.basis.end());
    d_transposed.resize(d_basis.size());
    for (int row = 0; row < l.slots(); ++row)
        for (int column = 0, mode = row % l.width; column < l.width; ++column)
            d_transposed[(row - mode + column) * l.width + mode] = d_basis[row * l.width + column];
}

void ofdm_carriers::load(const cfloat* symbol, int index, const cfloat* weights, bool pilots)
{
    const carrier_layout& l = d_layout;
    for (auto* part : {&received.re, &received.im, &pilot.re, &pilot.im, &is_data})
        std::fill(part->begin(), part->end(), 0.0F);
    const auto take = [&](int slot) {
        const cfloat y = finite_or_zero(symbol[l.bins[slot]] * weights[slot], 1e8F);
        received.re[slot] = y.real();
        received.im[slot] = y.imag();
        return y != cfloat();
    };
    const size_t set = index + l.symbols_skipped;
    int data = 0, known = 0;
    float pilot_power = 0;
    for (const int slot : l.data_slots[set % l.data_slots.size()]) {
        const bool on = take(slot);
        is_data[slot] = on;
        data += on;
    }
    const auto& slots = l.pilot_slots[set % l.pilot_slots.size()];
    const auto& values = l.pilot_values[set % l.pilot_values.size()];
    d_pilots_seen.clear();
    for (size_t i = 0; i < std::min(slots.size(), values.size()); ++i) {
        data -= is_data[slots[i]] > 0;
        is_data[slots[i]] = 0;
        const cfloat value = values[i] / d_alphabet.scale;
        if (!take(slots[i]))
            continue;
        const cfloat y(received.re[slots[i]], received.im[slots[i]]);
        d_pilots_seen.emplace_back(slots[i], y * std::conj(value));
        if (!pilots) {
            received.re[slots[i]] = received.im[slots[i]] = 0;
        } else {
            pilot.re[slots[i]] = value.real();
            pilot.im[slots[i]] = value.imag();
            pilot_power += std::norm(value);
            ++known;
        }
    }
    d_count = data + known;
    d_power = (data + pilot_power) / std::max(d_count, 1);
}

void ofdm_carriers::synthesize(const cfloat* modes, cfloat turn)
{
    const carrier_layout& l = d_layout;
    for (int tile = 0, at = 0; tile < l.tiles; ++tile, at += l.width) {
        for (int mode = 0; mode < l.modes; ++mode) {
            d_scratch.re[mode] = modes[mode * l.tiles + tile].real();
            d_scratch.im[mode] = modes[mode * l.tiles + tile].imag();
        }
        HWY_DYNAMIC_DISPATCH(combine_rows)
        (&d_basis[at * l.width],
         round_up(l.modes, 2),
         l.width,
         d_scratch.re.data(),
         d_scratch.im.data(),
         turn,
         &channel.re[at],
         &channel.im[at]);
    }
}

ofdm_carriers::verdict ofdm_carriers::decide(float variance, bool may_be_silent)
{
    verdict result = HWY_DYNAMIC_DISPATCH(decide_carriers)(
        *this, d_alphabet.points, variance, may_be_silent ? 1 : 1e30F, std::max(d_power, 1e-12F));
    result.misfit /= std::max(d_count, 1);
    result.power = d_power;
    return result;
}

cfloat ofdm_carriers::pilot_sum() const
{
    cfloat sum = 0;
    for (const auto& [slot, seen] : d_pilots_seen)
        sum += seen * cfloat(channel.re[slot], -channel.im[slot]);
    return sum;
}

void ofdm_carriers::analyze(cfloat* modes, cfloat turn)
{
    const carrier_layout& l = d_layout;
    for (int tile = 0, at = 0; tile < l.tiles; ++tile, at += l.width) {
        HWY_DYNAMIC_DISPATCH(combine_rows)
        (&d_transposed[at * l.width],
         round_up(l.modes, 2),
         l.width,
         &correction.re[at],
         &correction.im[at],
         std::conj(turn),
         d_scratch.re.data(),
         d_scratch.im.data());
        for (int mode = 0; mode < l.modes; ++mode)
            modes[mode * l.tiles + tile] += cfloat(d_scratch.re[mode], d_scratch.im[mode]);
    }
}

void ofdm_carriers::equalize(cfloat* symbol)
{
    HWY_DYNAMIC_DISPATCH(divide_carriers)(*this, d_alphabet.scale, correction);
    for (int slot = 0; slot < d_layout.slots(); ++slot)
        if (const int bin = d_layout.bins[slot]; bin >= 0)
            symbol[bin] = finite_or_zero({correction.re[slot], correction.im[slot]});
}

} // namespace gr::kalmanchan::kernel
#endif
