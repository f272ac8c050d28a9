#include "kernels/lte/paper_ekf.h"

#include "kernels/core/simd_config.h"
#include "kernels/modem/qam.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/lte/paper_ekf.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/core/complex_simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {
namespace {

HWY_INLINE hn::Vec<floats>
nearest_level(hn::Vec<floats> value, hn::Vec<floats> unit, hn::Vec<floats> top)
{
    const auto two = hn::Set(floats(), 2);
    const auto odd =
        hn::MulAdd(two, hn::Floor(hn::Div(value, hn::Mul(two, unit))), hn::Set(floats(), 1));
    return hn::Mul(unit, hn::Min(hn::Max(odd, hn::Neg(top)), top));
}

} // namespace

/// Equations 19 to 24, for each subcarrier alone. Equation 21 is printed without the conjugate in
/// its last cross term, and the mean advances as a h, not as F z.
void step_paper_filters(lte::paper_ekf::filters& f, float noise_variance)
{
    // The paper leaves its process noise open; these are the best of the values that it allows.
    const floats d;
    const auto q_a = hn::Set(d, 1e-3F), q_h = hn::Set(d, 0.1F), noise = hn::Set(d, noise_variance);
    for (size_t k = 0; k < f.p_aa.size(); k += cfloats::lanes) {
        cfloats a = cfloats::load(f.a, k), h = cfloats::load(f.h, k),
                p_ah = cfloats::load(f.p_ah, k);
        auto p_aa = hn::Load(d, &f.p_aa[k]), p_hh = hn::Load(d, &f.p_hh[k]);

        const auto cross = h.times(p_ah).times(a.conj()).re;
        p_hh = hn::MulAdd(
            h.power(), p_aa, hn::MulAdd(a.power(), p_hh, hn::Add(hn::Add(cross, cross), q_h)));
        p_ah = p_ah.times(a.conj());
        p_ah.add_scaled(h.conj(), p_aa);
        p_aa = hn::Add(p_aa, q_a);
        h = a.times(h);
        h.store(f.predicted, k);

        const cfloats y = cfloats::load(f.received, k), known = cfloats::load(f.known, k);
        const cfloats equalized = y.times(h.conj()).scaled(
            hn::Div(hn::Set(d, 1), hn::Max(h.power(), hn::Set(d, 1e-20F))));
        const auto unit = hn::Load(d, &f.unit[k]), top = hn::Load(d, &f.top[k]);
        const auto decides = hn::Gt(top, hn::Zero(d));
        const cfloats x{hn::IfThenElse(decides, nearest_level(equalized.re, unit, top), known.re),
                        hn::IfThenElse(decides, nearest_level(equalized.im, unit, top), known.im)};

        const auto weight = hn::Div(hn::Set(d, 1), hn::MulAdd(x.power(), p_hh, noise));
        const cfloats error = x.conj().times(y.minus(x.times(h))).scaled(weight);
        a.add_product(p_ah, error);
        h.add_scaled(error, p_hh);
        const auto kept = hn::Mul(noise, weight);
        a.store(f.a, k);
        h.store(f.h, k);
        p_ah.scaled(kept).store(f.p_ah, k);
        hn::Store(hn::NegMulAdd(hn::Mul(p_ah.power(), x.power()), weight, p_aa), d, &f.p_aa[k]);
        hn::Store(hn::Mul(p_hh, kept), d, &f.p_hh[k]);
    }
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(step_paper_filters);

namespace lte {

paper_ekf::paper_ekf(const std::vector<cfloat>& start, int first, float noise)
    : d_tracked(in_range("the tracked subcarriers", start.size(), 24, 400)),
      d_first(in_range("first", first, 0, 2)), d_to_delays(d_tracked, false),
      d_to_subcarriers(3 * d_tracked)
{
    filters& f = d_filters;
    const int padded = round_up(d_tracked, max_lanes);
    f.a = f.h = f.p_ah = f.received = f.known = f.predicted = planar_vector<float>(padded);
    f.p_aa = f.p_hh = f.top = aligned_vector<float>(padded);
    f.unit.assign(padded, 1);
    for (int k = 0; k < d_tracked; ++k) {
        f.a.re[k] = 1;
        f.h.re[k] = start[k].real();
        f.h.im[k] = start[k].imag();
        f.p_hh[k] = noise;
    }
}

void paper_ekf::track(
    const cfloat* received, const cfloat* known, const uint8_t* bits, float noise, cfloat* channel)
{
    filters& f = d_filters;
    const float units[] = {1, qam_unit(2), qam_unit(4), qam_unit(6)};
    for (int k = 0, at = d_first; k < d_tracked; ++k, at += 3) {
        const float power = std::norm(received[at]);
        const bool heard = power > 0 && std::isfinite(power);
        const cfloat y = heard ? received[at] : 0, x = heard ? known[at] : 0;
        const int per_axis = heard ? bits[at] / 2 % 4 : 0;
        f.received.re[k] = y.real();
        f.received.im[k] = y.imag();
        f.known.re[k] = x.real();
        f.known.im[k] = x.imag();
        f.unit[k] = units[per_axis];
        f.top[k] = (1 << per_axis) - 1;
    }
    HWY_DYNAMIC_DISPATCH(step_paper_filters)(f, noise);
    interpolate(channel);
}

/// The zeros go between the positive and the negative delays.
void paper_ekf::interpolate(cfloat* channel)
{
    const planar_vector<float>& h = d_filters.predicted;
    for (int k = 0; k < d_tracked; ++k)
        d_to_delays.input()[k] = cfloat(h.re[k], h.im[k]) / static_cast<float>(d_tracked);
    const cfloat* delays = d_to_delays.run();
    const int half = d_tracked / 2, all = subcarriers();
    std::copy_n(delays, half, d_to_subcarriers.input());
    std::copy_n(delays + half, half, d_to_subcarriers.input() + all - half);
    const cfloat* response = d_to_subcarriers.run();
    std::rotate_copy(response, response + all - d_first, response + all, channel);
}

} // namespace lte
} // namespace gr::kalmanchan::kernel
#endif
