#include "kernels/cdma2000/axis_prior.h"

#include "kernels/core/simd_config.h"

#include <algorithm>
#include <cfloat>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cdma2000/axis_prior.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// Needs the header above.
#include <hwy/contrib/math/math-inl.h>

#include "kernels/core/complex_simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {
namespace {

using cdma2000::axis_priors;
using cdma2000::by_axis;
using cdma2000::code_axes;
using values = hn::Vec<floats>;

/// In nats: four deviations. Further out a value is taken for a fault of the equalizer, and tells
/// no more against an alphabet.
constexpr float most_cost = 8;
constexpr float negligible_cost = 20; ///< keeps the odds normal numbers
/// So many likelihoods, each from 1e-9 to 1e9, have a product that a float holds.
constexpr int logged_together = 4;

/// exp(-cost) to 2e-7, in a third of the steps that a general exponential takes.
HWY_INLINE values odds_at(values cost)
{
    const floats d;
    const hn::RebindToSigned<floats> integers;
    const auto number = [&](float value) HWY_ATTR { return hn::Set(d, value); };
    // Written so that a NaN is negligible too.
    const values bounded =
        hn::IfThenElse(hn::Lt(cost, number(negligible_cost)), cost, number(negligible_cost));
    const values octaves = hn::Mul(bounded, number(-M_LOG2E));
    const values whole = hn::Round(octaves), f = hn::Sub(octaves, whole), f2 = hn::Mul(f, f);
    // 2^f from -1/2 to 1/2, through the six Chebyshev nodes.
    const values low = hn::MulAdd(f, number(0.693147188F), number(1.00000008F));
    const values middle = hn::MulAdd(f, number(0.0555035711F), number(0.240221075F));
    const values high = hn::MulAdd(f, number(0.00133908634F), number(0.00967603192F));
    const values power = hn::MulAdd(hn::MulAdd(high, f2, middle), f2, low);
    const auto exponent = hn::ShiftLeft<23>(hn::ConvertTo(integers, whole));
    return hn::BitCast(d, hn::Add(hn::BitCast(integers, power), exponent));
}

/// Whether these axes have at most two levels each, as they mostly do. That saves two exponentials.
HWY_INLINE bool have_one_size(const axis_priors& priors, int axis)
{
    return std::equal(
        &priors.inner[axis], &priors.inner[axis] + cfloats::lanes, &priors.outer[axis]);
}

/// How well the four levels explain a value's size.
struct level_odds {
    values precision;  ///< of the noise and the Gaussian part together
    values least_cost; ///< minus the log-likelihood of the nearest level
    values total;      ///< of the levels' probabilities times their odds against that one
    values moment;     ///< the same, times the levels
};

HWY_INLINE level_odds
weigh_levels(const axis_priors& priors, int axis, bool one_size, values size, float variance)
{
    const floats d;
    const values one = hn::Set(d, 1);
    const values inner = hn::LoadU(d, &priors.inner[axis]),
                 outer = hn::LoadU(d, &priors.outer[axis]);
    const values precision = hn::Div(one,
                                     hn::MulAdd(hn::LoadU(d, &priors.noise_scale[axis]),
                                                hn::Set(d, variance),
                                                hn::LoadU(d, &priors.gaussian_power[axis])));
    const auto cost = [&](values level) HWY_ATTR {
        const values miss = hn::Sub(size, level);
        return hn::Mul(hn::Mul(miss, miss), hn::Mul(precision, hn::Set(d, 0.5F)));
    };
    if (one_size) {
        const values opposite = odds_at(hn::Mul(hn::Mul(size, hn::Add(inner, inner)), precision));
        return {
            precision, cost(inner), hn::Add(one, opposite), hn::NegMulAdd(inner, opposite, inner)};
    }
    const values inner_cost = cost(inner), outer_cost = cost(outer);
    const values least = hn::Min(inner_cost, outer_cost);
    const auto inner_is_nearer = hn::Lt(inner_cost, outer_cost);
    const values farther = odds_at(hn::Abs(hn::Sub(inner_cost, outer_cost)));
    const values at_inner = hn::IfThenElse(inner_is_nearer, one, farther);
    const values at_outer = hn::IfThenElse(inner_is_nearer, farther, one);
    const values opposite_inner = odds_at(hn::Sub(cost(hn::Neg(inner)), least));
    const values opposite_outer = odds_at(hn::Sub(cost(hn::Neg(outer)), least));
    const values outer_share = hn::LoadU(d, &priors.outer_share[axis]);
    const auto mixed = [&](values of_inner, values of_outer) HWY_ATTR {
        return hn::MulAdd(outer_share, hn::Sub(of_outer, of_inner), of_inner);
    };
    return {precision,
            least,
            mixed(hn::Add(at_inner, opposite_inner), hn::Add(at_outer, opposite_outer)),
            mixed(hn::Mul(inner, hn::Sub(at_inner, opposite_inner)),
                  hn::Mul(outer, hn::Sub(at_outer, opposite_outer)))};
}

} // namespace

by_axis sum_likelihoods(
    const axis_priors& priors, const float* axes, const float* variances, int count, int stride)
{
    const floats d;
    by_axis sums{};
    for (int axis = 0; axis < code_axes; axis += cfloats::lanes) {
        const bool one_size = have_one_size(priors, axis);
        values sum = hn::Zero(d);
        for (int first = 0; first < count; first += logged_together * stride) {
            values product = hn::Set(d, 1);
            const int end = std::min(first + logged_together * stride, count);
            for (int n = first; n < end; n += stride) {
                if (!std::isfinite(variances[n]))
                    continue;
                const values size = hn::Abs(hn::LoadU(d, axes + n * code_axes + axis));
                const level_odds odds = weigh_levels(priors, axis, one_size, size, variances[n]);
                product = hn::Mul(product, hn::Mul(odds.total, hn::Sqrt(odds.precision)));
                sum = hn::Sub(sum, hn::Min(odds.least_cost, hn::Set(d, most_cost)));
            }
            sum = hn::Add(sum, hn::Log(d, hn::Max(product, hn::Set(d, FLT_MIN))));
        }
        hn::StoreU(sum, d, &sums[axis]);
    }
    return sums;
}

float take_means(const axis_priors& priors, float* axes, const float* variances, int count)
{
    const floats d;
    values changes = hn::Zero(d);
    int known = 0;
    std::array<bool, code_axes> one_size{};
    for (int axis = 0; axis < code_axes; axis += cfloats::lanes)
        one_size[axis] = have_one_size(priors, axis);
    for (int n = 0; n < count; ++n, axes += code_axes) {
        if (!std::isfinite(variances[n])) {
            std::fill_n(axes, code_axes, 0.0F);
            continue;
        }
        ++known;
        for (int axis = 0; axis < code_axes; axis += cfloats::lanes) {
            const values seen = hn::LoadU(d, axes + axis), size = hn::Abs(seen);
            const level_odds odds = weigh_levels(priors, axis, one_size[axis], size, variances[n]);
            const values level = hn::Div(odds.moment, odds.total);
            const values share =
                hn::Mul(hn::LoadU(d, &priors.gaussian_power[axis]), odds.precision);
            const values mean = hn::MulAdd(share, hn::Sub(size, level), level);
            hn::StoreU(hn::CopySign(mean, seen), d, axes + axis);
            const values change = hn::Sub(size, mean);
            const values noise =
                hn::Mul(hn::LoadU(d, &priors.noise_scale[axis]), hn::Set(d, variances[n]));
            changes = hn::MulAdd(change, hn::Div(change, noise), changes);
        }
    }
    return known ? hn::GetLane(hn::SumOfLanes(d, changes)) / (known * code_axes) : 1;
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(sum_likelihoods);
HWY_EXPORT(take_means);

cdma2000::by_axis cdma2000::log_likelihoods(
    const axis_priors& priors, const float* axes, const float* variances, int count, int stride)
{
    return HWY_DYNAMIC_DISPATCH(sum_likelihoods)(priors, axes, variances, count, stride);
}

float cdma2000::posterior_means(const axis_priors& priors,
                                float* axes,
                                const float* variances,
                                int count)
{
    return HWY_DYNAMIC_DISPATCH(take_means)(priors, axes, variances, count);
}

} // namespace gr::kalmanchan::kernel
#endif
