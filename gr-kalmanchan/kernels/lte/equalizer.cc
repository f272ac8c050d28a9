#include "kernels/lte/equalizer.h"

#include "kernels/simd_config.h"

#include <algorithm>
#include <cmath>
#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/lte/equalizer.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/complex_simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {
namespace {

/// Erases an estimate whose input was erased, or that is not finite.
HWY_INLINE void store_estimate(cfloats estimate,
                               hn::Vec<floats> variance,
                               hn::Vec<floats> received_power,
                               cfloat* y,
                               float* to)
{
    const floats d;
    const auto infinity = hn::Set(d, std::numeric_limits<float>::infinity());
    const auto good = hn::And(hn::Gt(received_power, hn::Zero(d)),
                              hn::Lt(hn::Add(estimate.power(), variance), infinity));
    cfloats{hn::IfThenElseZero(good, estimate.re), hn::IfThenElseZero(good, estimate.im)}.store(y);
    hn::Store(hn::IfThenElse(good, variance, infinity), d, to);
}

} // namespace

void solve_singles(lte::equalizer::gathered& g, int count, float noise)
{
    const floats d;
    for (int i = 0; i < count; i += cfloats::lanes) {
        const cfloats y = cfloats::load(&g.y_j[i]), h = cfloats::load(&g.a[i]);
        const auto inverse = hn::Div(hn::Set(d, 1), h.power());
        store_estimate(y.times(h.conj().scaled(inverse)),
                       hn::Mul(hn::Set(d, noise), inverse),
                       y.power(),
                       &g.y_j[i],
                       &g.variance_j[i]);
    }
}

/// Solving a pair exactly, not as if a = c and b = d, leaves no error floor on selective channels.
void solve_pairs(lte::equalizer::gathered& g, int count, float noise)
{
    const floats tag;
    const auto one = hn::Set(tag, 1);
    for (int i = 0; i < count; i += cfloats::lanes) {
        const cfloats y_j = cfloats::load(&g.y_j[i]), y_k = cfloats::load(&g.y_k[i]);
        const cfloats a = cfloats::load(&g.a[i]), b = cfloats::load(&g.b[i]);
        const cfloats c = cfloats::load(&g.c[i]), d = cfloats::load(&g.d[i]);
        // Scaled to about one, so that its square stays in range at any signal level.
        const auto level = hn::Div(one, hn::Add(a.power(), b.power()));
        cfloats determinant = a.times(c.conj());
        determinant.add_product_conj(b, d);
        determinant = determinant.scaled(level);
        const auto inverse = hn::Div(level, determinant.power());
        const cfloats scale = determinant.scaled(hn::Mul(inverse, hn::Set(tag, M_SQRT2)));
        const auto variance = hn::Mul(hn::Mul(hn::Set(tag, 2 * noise), level), inverse);

        const auto received_power = hn::Add(y_j.power(), y_k.power());
        cfloats x_j = y_j.times(c.conj());
        x_j.add_product_conj(b, y_k);
        const cfloats x_k = y_k.times(a.conj()).minus(d.times(y_j.conj()));
        store_estimate(x_j.times(scale.conj()),
                       hn::Mul(variance, hn::Add(c.power(), b.power())),
                       received_power,
                       &g.y_j[i],
                       &g.variance_j[i]);
        store_estimate(x_k.times(scale),
                       hn::Mul(variance, hn::Add(a.power(), d.power())),
                       received_power,
                       &g.y_k[i],
                       &g.variance_k[i]);
    }
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(solve_singles);
HWY_EXPORT(solve_pairs);

namespace lte {

equalizer::equalizer(int stride) : d_stride(stride), d_plans(frame_symbols)
{
    for (symbol_plan& plan : d_plans) {
        plan.singles.reserve(stride);
        plan.pairs.reserve(stride / 2);
    }
    gathered& g = d_gathered;
    g.y_j = g.y_k = g.a = g.b = g.c = g.d = aligned_vector<cfloat>(round_up(stride, max_lanes));
    g.variance_j = g.variance_k = aligned_vector<float>(g.a.size());
}

void equalizer::set_cell(const cell& served)
{
    const int widest = d_stride / prb_subcarriers;
    in_range("the cell's n_prb", served.n_prb, 6, widest);
    d_layout.set_cell(served);
    d_ports = served.ports;
    const int margin = (d_stride - served.subcarriers()) / 2;
    for (int symbol = 0; symbol < frame_symbols; ++symbol) {
        symbol_plan& plan = d_plans[symbol];
        plan.singles.clear();
        plan.pairs.clear();
        // The payload and the PBCH each pair up their own subcarriers, in rising order. With four
        // ports, pairs alternate between ports (0, 2) and (1, 3).
        for (const role wanted : {role::sync, role::pbch, role::payload}) {
            int16_t previous = 0;
            for (int16_t k = margin, seen = 0; k < static_cast<int16_t>(d_stride - margin); ++k) {
                if (d_layout.symbol(symbol)[k - margin] != wanted)
                    continue;
                if (d_ports == 1 || wanted == role::sync)
                    plan.singles.push_back(k);
                else if (seen % 2)
                    plan.pairs.push_back(
                        {previous, k, static_cast<int16_t>(seen / 2 % (d_ports / 2))});
                previous = k;
                ++seen;
            }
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
    std::fill_n(symbols, d_stride, cfloat());
    std::fill_n(variances, d_stride, std::numeric_limits<float>::infinity());
    const auto& [singles, pairs] = d_plans[symbol];
    gathered& g = d_gathered;

    for (size_t i = 0; i < singles.size(); ++i) {
        g.y_j[i] = received[singles[i]];
        g.a[i] = channel[singles[i]];
    }
    HWY_DYNAMIC_DISPATCH(solve_singles)(g, singles.size(), noise);
    for (size_t i = 0; i < singles.size(); ++i) {
        symbols[singles[i]] = g.y_j[i];
        variances[singles[i]] = g.variance_j[i];
    }

    for (size_t i = 0; i < pairs.size(); ++i) {
        const auto [j, k, first_port] = pairs[i];
        const cfloat* first = channel + first_port * d_stride;
        const cfloat* second = first + d_ports / 2 * d_stride;
        g.y_j[i] = received[j];
        g.y_k[i] = received[k];
        g.a[i] = first[j];
        g.b[i] = second[j];
        g.c[i] = first[k];
        g.d[i] = second[k];
    }
    HWY_DYNAMIC_DISPATCH(solve_pairs)(g, pairs.size(), noise);
    for (size_t i = 0; i < pairs.size(); ++i) {
        symbols[pairs[i].j] = g.y_j[i];
        symbols[pairs[i].k] = g.y_k[i];
        variances[pairs[i].j] = g.variance_j[i];
        variances[pairs[i].k] = g.variance_k[i];
    }
}

} // namespace lte
} // namespace gr::kalmanchan::kernel
#endif
