#include "kernels/lte/equalizer.h"

#include "kernels/core/simd_config.h"

#include <algorithm>
#include <cmath>
#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/lte/equalizer.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/core/complex_simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {
namespace {

struct estimates {
    cfloats symbols;
    hn::Vec<floats> variances;
};

/// Erases an estimate whose input was erased, or that is not finite.
HWY_INLINE estimates checked(cfloats estimate,
                             hn::Vec<floats> variance,
                             hn::Vec<floats> received_power)
{
    const floats d;
    const auto infinity = hn::Set(d, std::numeric_limits<float>::infinity());
    const auto good = hn::And(hn::Gt(received_power, hn::Zero(d)),
                              hn::Lt(hn::Add(estimate.power(), variance), infinity));
    return {{hn::IfThenElseZero(good, estimate.re), hn::IfThenElseZero(good, estimate.im)},
            hn::IfThenElse(good, variance, infinity)};
}

/// Values on the lower and the upper subcarriers of pairs that lie side by side.
struct halves {
    cfloats j, k;
    HWY_INLINE explicit halves(const cfloat* pairs)
    {
        hn::LoadInterleaved4(
            floats(), reinterpret_cast<const float*>(pairs), j.re, j.im, k.re, k.im);
    }
};

} // namespace

/// The last vector overlaps the one before.
void solve_singles(const cfloat* received,
                   const cfloat* channel,
                   int count,
                   float noise,
                   cfloat* symbols,
                   float* variances)
{
    const floats d;
    for (int next = 0; next < count; next += cfloats::lanes) {
        const int i = std::min(next, count - cfloats::lanes);
        const cfloats y = cfloats::load(received + i), h = cfloats::load(channel + i);
        const auto inverse = hn::Div(hn::Set(d, 1), h.power());
        const estimates x = checked(
            y.times(h.conj().scaled(inverse)), hn::Mul(hn::Set(d, noise), inverse), y.power());
        x.symbols.store(symbols + i);
        hn::StoreU(x.variances, d, variances + i);
    }
}

/// On subcarriers j and k, with the channels (a, c) from one port and (b, d) from the other,
///   sqrt2 y_j = a x_j - b conj(x_k),    sqrt2 y_k = c x_k + d conj(x_j).
/// Solving that exactly, not as if a = c and b = d, leaves no error floor on selective channels.
void solve_pairs(const cfloat* received,
                 const cfloat* one_port,
                 const cfloat* other_port,
                 int pairs,
                 float noise,
                 cfloat* symbols,
                 float* variances)
{
    const floats tag;
    const auto one = hn::Set(tag, 1);
    for (int next = 0; next < pairs; next += cfloats::lanes) {
        const int i = 2 * std::max(0, std::min(next, pairs - cfloats::lanes));
        const halves y(received + i), first(one_port + i), second(other_port + i);
        const cfloats a = first.j, c = first.k, b = second.j, d = second.k;
        // Scaled to about one, so that its square stays in range at any signal level.
        const auto level = hn::Div(one, hn::Add(a.power(), b.power()));
        cfloats determinant = a.times(c.conj());
        determinant.add_product_conj(b, d);
        determinant = determinant.scaled(level);
        const auto inverse = hn::Div(level, determinant.power());
        const cfloats scale = determinant.scaled(hn::Mul(inverse, hn::Set(tag, M_SQRT2)));
        const auto variance = hn::Mul(hn::Mul(hn::Set(tag, 2 * noise), level), inverse);

        const auto received_power = hn::Add(y.j.power(), y.k.power());
        cfloats for_j = y.j.times(c.conj());
        for_j.add_product_conj(b, y.k);
        const cfloats for_k = y.k.times(a.conj()).minus(d.times(y.j.conj()));
        const estimates j = checked(for_j.times(scale.conj()),
                                    hn::Mul(variance, hn::Add(c.power(), b.power())),
                                    received_power);
        const estimates k = checked(
            for_k.times(scale), hn::Mul(variance, hn::Add(a.power(), d.power())), received_power);
        hn::StoreInterleaved4(j.symbols.re,
                              j.symbols.im,
                              k.symbols.re,
                              k.symbols.im,
                              tag,
                              reinterpret_cast<float*>(symbols + i));
        hn::StoreInterleaved2(j.variances, k.variances, tag, variances + i);
    }
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(solve_singles);
HWY_EXPORT(solve_pairs);

namespace lte {

equalizer::equalizer(int stride)
    : d_stride(stride), d_plans(max_frame_symbols), d_received(stride), d_one_port(stride),
      d_other_port(stride), d_symbols(stride), d_variances(stride)
{
    for (symbol_plan& plan : d_plans) {
        plan.holes.reserve(stride);
        plan.pairs.reserve(stride / 2);
    }
}

void equalizer::set_cell(const cell& served)
{
    const int widest = d_stride / prb_subcarriers;
    in_range("the cell's n_prb", served.n_prb, 6, widest);
    d_layout.set_cell(served);
    d_pilots.set_cell(served);
    d_cell = served;
    d_margin = (d_stride - served.subcarriers()) / 2;
    for (int symbol = 0; symbol < served.frame_symbols(); ++symbol)
        plan_symbol(symbol);
}

void equalizer::plan_symbol(int symbol)
{
    symbol_plan& plan = d_plans[symbol];
    const role* first = roles(symbol);
    const role* last = first + d_cell.subcarriers();
    plan.holes.clear();
    plan.pairs.clear();
    for (const role* element = first; element < last; ++element)
        if (*element == role::pilot || *element == role::empty)
            plan.holes.push_back(static_cast<int16_t>(d_margin + element - first));
    if (d_cell.ports == 1) {
        plan.first_single = d_margin;
        plan.singles = d_cell.subcarriers();
        return;
    }
    plan.singles = std::count(first, last, role::sync);
    plan.first_single = (d_stride - plan.singles) / 2;
    // The payload and the PBCH each pair up their own subcarriers, in rising order. With four
    // ports, pairs alternate between ports (0, 2) and (1, 3).
    for (const role wanted : {role::pbch, role::payload}) {
        int16_t previous = 0;
        for (int16_t k = d_margin, seen = 0; k < static_cast<int16_t>(d_stride - d_margin); ++k) {
            if (first[k - d_margin] != wanted)
                continue;
            if (seen % 2)
                plan.pairs.push_back(
                    {previous, k, static_cast<int16_t>(seen / 2 % (d_cell.ports / 2))});
            previous = k;
            ++seen;
        }
    }
}

void equalizer::equalize(int symbol,
                         const cfloat* received,
                         const cfloat* channel,
                         float noise,
                         cfloat* symbols,
                         float* variances)
{
    constexpr float unknown = std::numeric_limits<float>::infinity();
    const auto& [first, singles, holes, pairs] = d_plans[symbol];
    HWY_DYNAMIC_DISPATCH(solve_singles)
    (received + first, channel + first, singles, noise, symbols + first, variances + first);
    for (const int start : {0, d_stride - d_margin}) {
        std::fill_n(symbols + start, d_margin, cfloat());
        std::fill_n(variances + start, d_margin, unknown);
    }
    for (const int k : holes) {
        symbols[k] = 0;
        variances[k] = unknown;
    }

    if (d_cell.ports == 2 && 2 * static_cast<int>(pairs.size()) == d_cell.subcarriers())
        HWY_DYNAMIC_DISPATCH(solve_pairs)
    (received + d_margin,
     channel + d_margin,
     channel + d_stride + d_margin,
     pairs.size(),
     noise,
     symbols + d_margin,
     variances + d_margin);
    else solve_scattered(pairs, received, channel, noise, symbols, variances);
}

/// Gathers pairs that pilots part, or that change ports, side by side first.
void equalizer::solve_scattered(const std::vector<pair>& pairs,
                                const cfloat* received,
                                const cfloat* channel,
                                float noise,
                                cfloat* symbols,
                                float* variances)
{
    int at = 0;
    for (const auto [j, k, first_port] : pairs) {
        const cfloat* one = channel + (first_port ^ d_swapped) * d_stride;
        const cfloat* other = one + d_cell.ports / 2 * d_stride;
        for (const int subcarrier : {j, k}) {
            d_received[at] = received[subcarrier];
            d_one_port[at] = one[subcarrier];
            d_other_port[at++] = other[subcarrier];
        }
    }
    HWY_DYNAMIC_DISPATCH(solve_pairs)
    (d_received.data(),
     d_one_port.data(),
     d_other_port.data(),
     pairs.size(),
     noise,
     d_symbols.data(),
     d_variances.data());
    at = 0;
    for (const pair& solved : pairs) {
        for (const int subcarrier : {solved.j, solved.k}) {
            symbols[subcarrier] = d_symbols[at];
            variances[subcarrier] = d_variances[at++];
        }
    }
}

void equalizer::spread(int symbol, const cfloat* symbols, cfloat* sent) const
{
    const symbol_plan& plan = d_plans[symbol];
    std::fill_n(sent, d_cell.ports * d_stride, cfloat());
    std::copy_n(symbols + plan.first_single, plan.singles, sent + plan.first_single);
    constexpr float share = M_SQRT1_2;
    for (const auto [j, k, first_port] : plan.pairs) {
        cfloat* one = sent + (first_port ^ d_swapped) * d_stride;
        cfloat* other = one + d_cell.ports / 2 * d_stride;
        one[j] = share * symbols[j];
        one[k] = share * symbols[k];
        other[j] = -share * std::conj(symbols[k]);
        other[k] = share * std::conj(symbols[j]);
    }
    for (int port = 0; port < d_cell.ports; ++port) {
        const int comb = pilots::comb(d_cell, port, symbol);
        if (comb < 0)
            continue;
        cfloat* teeth = sent + port * d_stride + d_margin + pilots::first_subcarrier(d_cell, comb);
        for (int m = 0; m < d_pilots.count(); ++m)
            teeth[pilots::spacing * m] = d_pilots.values(symbol)[m];
    }
}

} // namespace lte
} // namespace gr::kalmanchan::kernel
#endif
