#include "kernels/cdma2000/walsh.h"

#include "kernels/cdma2000/spreading.h"
#include "kernels/core/simd_config.h"

#include <array>
#include <cstdint>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cdma2000/walsh.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/core/complex_simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {
namespace {

using cdma2000::spreading_factor;
constexpr int lanes = cfloats::lanes, vectors = spreading_factor / lanes;

/// For a stage whose pairs lie within a vector.
struct lane_pairs {
    std::array<int32_t, lanes> partners{};
    std::array<float, lanes> signs{};

    constexpr explicit lane_pairs(int half)
    {
        for (int lane = 0; lane < lanes; ++lane) {
            partners[lane] = lane ^ half;
            signs[lane] = lane & half ? -1 : 1;
        }
    }
};

template <int half = spreading_factor / 2>
HWY_INLINE void transform(cfloats* values)
{
    if constexpr (half >= lanes) {
        constexpr int apart = half / lanes;
        for (int first = 0; first < vectors; first += 2 * apart)
            for (int v = first; v < first + apart; ++v) {
                const cfloats a = values[v], b = values[v + apart];
                values[v] = a.plus(b);
                values[v + apart] = a.minus(b);
            }
    } else {
        static constexpr lane_pairs pairs(half);
        const auto partners = hn::SetTableIndices(floats(), pairs.partners.data());
        const auto signs = hn::LoadU(floats(), pairs.signs.data());
        for (int v = 0; v < vectors; ++v) {
            cfloats sum{hn::TableLookupLanes(values[v].re, partners),
                        hn::TableLookupLanes(values[v].im, partners)};
            sum.add_scaled(values[v], signs);
            values[v] = sum;
        }
    }
    if constexpr (half > 1)
        transform<half / 2>(values);
}

} // namespace

float transform_chips(const cfloat* chips,
                      const float* variances,
                      const cfloat* scrambler,
                      float* axes)
{
    const floats d;
    cfloats values[vectors];
    auto sum = hn::Zero(d);
    for (int v = 0, at = 0; v < vectors; ++v, at += lanes) {
        values[v] = cfloats::load(chips + at).times(cfloats::load(scrambler + at).conj());
        sum = hn::Add(sum, hn::LoadU(d, variances + at));
    }
    transform(values);
    for (int v = 0, at = 0; v < vectors; ++v, at += lanes)
        values[v].store(reinterpret_cast<cfloat*>(axes) + at);
    return hn::GetLane(hn::SumOfLanes(d, sum)) / spreading_factor;
}

void transform_codes(const float* axes, const cfloat* scrambler, cfloat* chips)
{
    cfloats values[vectors];
    for (int v = 0, at = 0; v < vectors; ++v, at += lanes)
        values[v] = cfloats::load(reinterpret_cast<const cfloat*>(axes) + at);
    transform(values);
    for (int v = 0, at = 0; v < vectors; ++v, at += lanes)
        values[v].times(cfloats::load(scrambler + at)).store(chips + at);
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(transform_chips);
HWY_EXPORT(transform_codes);

float cdma2000::chips_to_codes(const cfloat* chips,
                               const float* variances,
                               const cfloat* scrambler,
                               float* axes)
{
    return HWY_DYNAMIC_DISPATCH(transform_chips)(chips, variances, scrambler, axes);
}

void cdma2000::codes_to_chips(const float* axes, const cfloat* scrambler, cfloat* chips)
{
    HWY_DYNAMIC_DISPATCH(transform_codes)(axes, scrambler, chips);
}

} // namespace gr::kalmanchan::kernel
#endif
