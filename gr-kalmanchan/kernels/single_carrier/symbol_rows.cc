#include "kernels/single_carrier/symbol_rows.h"

#include "kernels/core/simd_config.h"
#include "kernels/modem/alphabet.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/single_carrier/symbol_rows.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/core/complex_simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

HWY_INLINE cfloats read(planar_place from, int at)
{
    return cfloats::load(from.re + at, from.im + at);
}

void match_row(planar_place sum, planar_place row, int count, const cfloat* taps, int length)
{
    for (int at = 0; at < count; at += cfloats::lanes) {
        cfloats by_re = read(sum, at), by_im = cfloats::zero();
        for (int l = 0; l < length; ++l) {
            by_re.add_scaled(read(row, at + l), hn::Set(floats(), taps[l].real()));
            by_im.add_scaled(read(row, at + l), hn::Set(floats(), taps[l].imag()));
        }
        by_re.plus({by_im.im, hn::Neg(by_im.re)}).store(sum.re + at, sum.im + at);
    }
}

cfloat row_product(planar_place a, planar_place b, int count)
{
    cfloats by_re = cfloats::zero(), by_im = cfloats::zero();
    for (int at = 0; at < count; at += cfloats::lanes) {
        by_re.add_scaled(read(a, at), read(b, at).re);
        by_im.add_scaled(read(a, at), read(b, at).im);
    }
    return by_re.plus({by_im.im, hn::Neg(by_im.re)}).sum();
}

float largest_part(const float* parts, int count, float limit)
{
    const floats d;
    auto peaks = hn::Zero(d);
    int at = 0;
    for (; at + cfloats::lanes <= count; at += cfloats::lanes) {
        const auto size = hn::Abs(hn::LoadU(d, parts + at));
        peaks = hn::Max(peaks, hn::IfThenElseZero(hn::Lt(size, hn::Set(d, limit)), size));
    }
    float peak = hn::GetLane(hn::MaxOfLanes(d, peaks));
    for (; at < count; ++at)
        peak = std::abs(parts[at]) < limit ? std::max(peak, std::abs(parts[at])) : peak;
    return peak;
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(match_row);
HWY_EXPORT(row_product);
HWY_EXPORT(largest_part);

void add_matched(planar_place sum, planar_place row, int count, const cfloat* taps, int length)
{
    HWY_DYNAMIC_DISPATCH(match_row)(sum, row, count, taps, length);
}

cfloat correlate_rows(planar_place a, planar_place b, int count)
{
    return HWY_DYNAMIC_DISPATCH(row_product)(a, b, count);
}

float peak_gain(const cfloat* samples, int count)
{
    constexpr float range = 1e30F; // either way from 1: the gain and its inverse stay normal
    const float peak = HWY_DYNAMIC_DISPATCH(largest_part)(
        reinterpret_cast<const float*>(samples), 2 * count, range);
    return peak > 1 / range ? 1 / peak : 0;
}

void copy_to_row(const cfloat* samples, int stride, int count, float gain, planar_place row)
{
    constexpr float above_the_peak = 4;
    for (int n = 0; n < count; ++n)
        row.put(n, finite_or_zero(samples[n * stride] * gain, above_the_peak));
}

} // namespace gr::kalmanchan::kernel
#endif
