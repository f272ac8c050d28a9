#include "kernels/core/simd_config.h"
#include "kernels/modem/qam.h"

#include <algorithm>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/modem/qam_ratios.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/core/complex_simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {
namespace {

/// A sign bit's ratio grows steeper at each further level that the point has passed. An axis's
/// other bits are the signs of what is left when it is folded.
template <int pairs>
HWY_INLINE void
weigh_vector(const cfloat* symbols, const float* variances, float unit, int count, float* ratios)
{
    constexpr float least_variance = 1e-12F, largest = 1e30F;
    const floats d;
    cfloats point = cfloats::load(symbols);
    const auto variance = hn::LoadU(d, variances);
    const auto slope = hn::Div(hn::Set(d, 4 * unit), hn::Max(variance, hn::Set(d, least_variance)));
    const auto known = hn::And(hn::Lt(hn::Mul(point.power(), slope), hn::Set(d, largest)),
                               hn::Eq(variance, variance));
    cfloat found[pairs][cfloats::lanes];
    for (int pair = 0, levels = 1 << (pairs - 1); pair < pairs; ++pair, levels /= 2) {
        const cfloats size{hn::Abs(point.re), hn::Abs(point.im)};
        cfloats sum = size;
        for (int level = 1; level < levels; ++level) {
            const cfloats beyond = size.minus(cfloats::broadcast(cfloat(2, 2) * (level * unit)));
            sum = sum.plus({hn::ZeroIfNegative(beyond.re), hn::ZeroIfNegative(beyond.im)});
        }
        sum = sum.scaled(slope);
        cfloats{hn::IfThenElseZero(known, hn::CopySign(sum.re, point.re)),
                hn::IfThenElseZero(known, hn::CopySign(sum.im, point.im))}
            .store(found[pair]);
        point = cfloats::broadcast(cfloat(1, 1) * (levels * unit)).minus(size);
    }
    for (int i = 0; i < count; ++i)
        for (int pair = 0; pair < pairs; ++pair)
            std::memcpy(ratios + 2 * (i * pairs + pair), &found[pair][i], sizeof(cfloat));
}

template <int pairs>
void weigh_all(const cfloat* symbols, const float* variances, size_t count, float* ratios)
{
    constexpr int lanes = cfloats::lanes;
    const float unit = qam_unit(2 * pairs);
    for (; count >= lanes; count -= lanes, symbols += lanes, variances += lanes) {
        weigh_vector<pairs>(symbols, variances, unit, lanes, ratios);
        ratios += 2 * pairs * lanes;
    }
    cfloat last_symbols[lanes] = {};
    float last_variances[lanes] = {};
    std::copy_n(symbols, count, last_symbols);
    std::copy_n(variances, count, last_variances);
    weigh_vector<pairs>(last_symbols, last_variances, unit, count, ratios);
}

} // namespace

void weigh_qam(const cfloat* symbols, const float* variances, size_t count, int bits, float* ratios)
{
    const auto weigh = bits == 2 ? weigh_all<1> : bits == 4 ? weigh_all<2> : weigh_all<3>;
    weigh(symbols, variances, count, ratios);
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(weigh_qam);

void qam_ratios(const cfloat* symbols,
                const float* variances,
                size_t symbol_count,
                int bits_per_symbol,
                float* ratios)
{
    qam_unit(bits_per_symbol);
    HWY_DYNAMIC_DISPATCH(weigh_qam)(symbols, variances, symbol_count, bits_per_symbol, ratios);
}

} // namespace gr::kalmanchan::kernel
#endif
