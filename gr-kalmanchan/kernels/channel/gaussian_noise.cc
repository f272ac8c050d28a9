#include "kernels/channel/gaussian_noise.h"

#include "kernels/core/simd_config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/channel/gaussian_noise.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include <hwy/contrib/math/math-inl.h>

#include "kernels/core/complex_simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {
namespace {

using words = hn::RebindToUnsigned<floats>;

/// MurmurHash3's 32-bit finalizer: every input bit reaches every output bit.
HWY_INLINE hn::Vec<words> mix(hn::Vec<words> x)
{
    const words d;
    x = hn::Mul(hn::Xor(x, hn::ShiftRight<16>(x)), hn::Set(d, 0x85EBCA6BU));
    x = hn::Mul(hn::Xor(x, hn::ShiftRight<13>(x)), hn::Set(d, 0xC2B2AE35U));
    return hn::Xor(x, hn::ShiftRight<16>(x));
}

/// Uniform in (0, 1].
HWY_INLINE hn::Vec<floats> uniform(hn::Vec<words> counter, uint64_t key)
{
    const floats d;
    const auto low = hn::Set(words(), static_cast<uint32_t>(key));
    const auto high = hn::Set(words(), static_cast<uint32_t>(key >> 32));
    const auto bits = hn::ShiftRight<1>(mix(hn::Xor(mix(hn::Add(counter, low)), high)));
    const auto value = hn::ConvertTo(d, hn::BitCast(hn::RebindToSigned<floats>(), bits));
    return hn::MulAdd(value, hn::Set(d, 0x1p-31F), hn::Set(d, 0x1p-32F));
}

} // namespace

void box_muller(uint64_t key, float variance, int count, float* re, float* im)
{
    const floats d;
    for (int i = 0; i < count; i += cfloats::lanes) {
        const auto log = hn::Log(d, uniform(hn::Iota(words(), i), key));
        const auto radius = hn::Sqrt(hn::Abs(hn::Mul(log, hn::Set(d, variance))));
        const auto angle = hn::Mul(uniform(hn::Iota(words(), count + i), key), hn::Set(d, 2 * pi));
        cfloats{hn::Cos(d, angle), hn::Sin(d, angle)}.scaled(radius).store(re + i, im + i);
    }
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(box_muller);

void gaussian_noise(uint64_t key, float variance, int count, float* re, float* im)
{
    HWY_DYNAMIC_DISPATCH(box_muller)(key, variance, count, re, im);
}

} // namespace gr::kalmanchan::kernel
#endif
