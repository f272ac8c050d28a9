// Vectors of complex numbers, compiled once per SIMD target. Include it after <hwy/highway.h>.
#if defined(KALMANCHAN_COMPLEX_SIMD_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef KALMANCHAN_COMPLEX_SIMD_INL
#undef KALMANCHAN_COMPLEX_SIMD_INL
#else
#define KALMANCHAN_COMPLEX_SIMD_INL
#endif

#include "kernels/core/aligned_vector.h"
#include "kernels/core/common.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

/// One complex number per lane of the Highway descriptor D.
template <class D>
struct complex_vector {
    using T = hn::TFromD<D>;
    static constexpr int lanes = static_cast<int>(hn::MaxLanes(D()));
    hn::Vec<D> re, im;

    static HWY_INLINE complex_vector zero() { return {hn::Zero(D()), hn::Zero(D())}; }
    static HWY_INLINE complex_vector broadcast(std::complex<T> value)
    {
        return {hn::Set(D(), value.real()), hn::Set(D(), value.imag())};
    }
    static HWY_INLINE complex_vector load(const T* re, const T* im)
    {
        return {hn::LoadU(D(), re), hn::LoadU(D(), im)};
    }
    static HWY_INLINE complex_vector load(const planar_vector<T>& from, std::size_t at)
    {
        return load(from.re.data() + at, from.im.data() + at);
    }
    static HWY_INLINE complex_vector load(const std::complex<T>* interleaved)
    {
        complex_vector v;
        hn::LoadInterleaved2(D(), reinterpret_cast<const T*>(interleaved), v.re, v.im);
        return v;
    }
    HWY_INLINE void store(T* to_re, T* to_im) const
    {
        hn::StoreU(re, D(), to_re);
        hn::StoreU(im, D(), to_im);
    }
    HWY_INLINE void store(planar_vector<T>& to, std::size_t at) const
    {
        store(to.re.data() + at, to.im.data() + at);
    }
    HWY_INLINE void store(std::complex<T>* interleaved) const
    {
        hn::StoreInterleaved2(re, im, D(), reinterpret_cast<T*>(interleaved));
    }
    HWY_INLINE hn::Vec<D> power() const { return hn::MulAdd(re, re, hn::Mul(im, im)); }
    HWY_INLINE complex_vector conj() const { return {re, hn::Neg(im)}; }
    HWY_INLINE complex_vector scaled(hn::Vec<D> by) const
    {
        return {hn::Mul(re, by), hn::Mul(im, by)};
    }
    HWY_INLINE complex_vector plus(complex_vector b) const
    {
        return {hn::Add(re, b.re), hn::Add(im, b.im)};
    }
    HWY_INLINE complex_vector minus(complex_vector b) const
    {
        return {hn::Sub(re, b.re), hn::Sub(im, b.im)};
    }
    HWY_INLINE complex_vector times(complex_vector b) const
    {
        return {hn::NegMulAdd(im, b.im, hn::Mul(re, b.re)),
                hn::MulAdd(im, b.re, hn::Mul(re, b.im))};
    }
    /// this += a b
    HWY_INLINE void add_product(complex_vector a, complex_vector b)
    {
        re = hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, re));
        im = hn::MulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, im));
    }
    /// this += a conj(b)
    HWY_INLINE void add_product_conj(complex_vector a, complex_vector b)
    {
        re = hn::MulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, re));
        im = hn::NegMulAdd(a.re, b.im, hn::MulAdd(a.im, b.re, im));
    }
    /// this += a b, for a real b
    HWY_INLINE void add_scaled(complex_vector a, hn::Vec<D> b)
    {
        re = hn::MulAdd(a.re, b, re);
        im = hn::MulAdd(a.im, b, im);
    }
    HWY_INLINE std::complex<T> sum() const
    {
        return {hn::GetLane(hn::SumOfLanes(D(), re)), hn::GetLane(hn::SumOfLanes(D(), im))};
    }
};

using floats = hn::ScalableTag<float>;
using doubles = hn::ScalableTag<double>;
using cfloats = complex_vector<floats>;
using cdoubles = complex_vector<doubles>;

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
