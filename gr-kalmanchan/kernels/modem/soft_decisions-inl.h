// Soft decisions on any constellation. It is compiled once per SIMD target.
#if defined(KALMANCHAN_SOFT_DECISIONS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef KALMANCHAN_SOFT_DECISIONS_INL
#undef KALMANCHAN_SOFT_DECISIONS_INL
#else
#define KALMANCHAN_SOFT_DECISIONS_INL
#endif

#include "kernels/core/complex_simd-inl.h"

#include <vector>

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

/// exp(-cost) for a cost from 0 up, as (1 - cost / 16)^16, which is within 0.02. The floor keeps
/// the result a normal number.
template <class V>
HWY_INLINE V odds_of(V cost)
{
    const hn::DFromV<V> d;
    auto odds =
        hn::Max(hn::NegMulAdd(cost, hn::Set(d, 1.0F / 16), hn::Set(d, 1)), hn::Set(d, 0.05F));
    for (int squaring = 0; squaring < 4; ++squaring)
        odds = hn::Mul(odds, odds);
    return odds;
}

struct soft_symbols {
    cfloats mean;
    hn::Vec<floats> energy; ///< E|x|^2
};

/// The posterior of symbols that were seen with Gaussian errors of variance 1 / precision.
/// Nothing may have been sent: `silence_cost` is minus the log of those odds against one point's.
HWY_INLINE soft_symbols soft_slice(const std::vector<cfloat>& points,
                                   cfloats seen,
                                   hn::Vec<floats> precision,
                                   float silence_cost)
{
    const floats d;
    const auto cost = [&](cfloat point) HWY_ATTR {
        return hn::Mul(seen.minus(cfloats::broadcast(point)).power(), precision);
    };
    const auto silence = hn::Add(cost(0), hn::Set(d, silence_cost));
    auto least = silence;
    for (const cfloat point : points)
        least = hn::Min(least, cost(point));

    const auto likelihood = [&](hn::Vec<floats> x) HWY_ATTR { return odds_of(hn::Sub(x, least)); };
    soft_symbols sums{cfloats::zero(), hn::Zero(d)};
    auto total = likelihood(silence);
    for (const cfloat point : points) {
        const auto weight = likelihood(cost(point));
        sums.mean.add_scaled(cfloats::broadcast(point), weight);
        sums.energy = hn::MulAdd(hn::Set(d, std::norm(point)), weight, sums.energy);
        total = hn::Add(total, weight);
    }
    const auto scale = hn::Div(hn::Set(d, 1), total);
    return {sums.mean.scaled(scale), hn::Mul(sums.energy, scale)};
}

HWY_INLINE float sum_of(hn::Vec<floats> values)
{
    return hn::GetLane(hn::SumOfLanes(floats(), values));
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
