// Compiled once per SIMD target. Include it after <hwy/highway.h>.
#if defined(KALMANCHAN_PRODUCT_SUM_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef KALMANCHAN_PRODUCT_SUM_INL
#undef KALMANCHAN_PRODUCT_SUM_INL
#else
#define KALMANCHAN_PRODUCT_SUM_INL
#endif

#include "kernels/core/complex_simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

/// A sum of complex products, kept as four chains so that none waits for another.
struct product_sum {
    cfloats by_re, by_im;

    HWY_INLINE product_sum() : by_re(cfloats::zero()), by_im(cfloats::zero()) {}
    HWY_INLINE void add(cfloats a, cfloats b)
    {
        by_re.add_scaled(a, b.re);
        by_im.add_scaled(a, b.im);
    }
    /// Of a b, and of a conj(b).
    HWY_INLINE cfloats plain() const
    {
        return {hn::Sub(by_re.re, by_im.im), hn::Add(by_re.im, by_im.re)};
    }
    HWY_INLINE cfloats conjugated() const
    {
        return {hn::Add(by_re.re, by_im.im), hn::Sub(by_re.im, by_im.re)};
    }
};

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
