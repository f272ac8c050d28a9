#include "kernels/ofdm/mode_basis.h"

#include "kernels/core/simd_config.h"

#include <algorithm>
#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/ofdm/mode_basis.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/core/complex_simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {
namespace {

/// Each piece of the basis serves every symbol while it is in the cache. The last piece overlaps
/// the one before.
template <int unroll>
void expand_in_pieces(const planar_vector<float>& responses,
                      int modes,
                      int width,
                      const cfloat* values,
                      const ofdm::mode_basis::spacing& apart,
                      cfloat* channel)
{
    constexpr int lanes = cfloats::lanes;
    const int stride = round_up(width, max_lanes);
    for (int next = 0; next < width; next += unroll * lanes) {
        const int k = std::max(std::min(next, width - unroll * lanes), 0);
        for (int symbol = 0; symbol < apart.symbols; ++symbol) {
            const cfloat* of_symbol = values + symbol * apart.values_per_symbol;
            cfloats sum[unroll];
            for (cfloats& part : sum)
                part = cfloats::zero();
            for (int mode = 0; mode < modes; ++mode) {
                const cfloats value = cfloats::broadcast(of_symbol[mode * apart.between_modes]);
                for (int u = 0; u < unroll; ++u)
                    sum[u].add_product(cfloats::load(responses, mode * stride + k + u * lanes),
                                       value);
            }
            for (int u = 0; u < unroll; ++u)
                sum[u].store(channel + symbol * apart.channel_per_symbol + k + u * lanes);
        }
    }
}

} // namespace

void expand_modes(const planar_vector<float>& responses,
                  int modes,
                  int width,
                  const cfloat* values,
                  const ofdm::mode_basis::spacing& apart,
                  cfloat* channel)
{
    const auto expand = width >= 4 * cfloats::lanes ? expand_in_pieces<4> : expand_in_pieces<1>;
    expand(responses, modes, width, values, apart, channel);
}

void spread_variances(const planar_vector<float>& responses,
                      int modes,
                      int width,
                      const float* variances,
                      float* doubt)
{
    const floats d;
    const int stride = round_up(width, max_lanes);
    for (int next = 0; next < width; next += cfloats::lanes) {
        const int k = std::max(std::min(next, width - cfloats::lanes), 0);
        auto sum = hn::Zero(d);
        for (int mode = 0; mode < modes; ++mode)
            sum = hn::MulAdd(cfloats::load(responses, mode * stride + k).power(),
                             hn::Set(d, variances[mode]),
                             sum);
        hn::StoreU(sum, d, doubt + k);
    }
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(expand_modes);
HWY_EXPORT(spread_variances);

namespace ofdm {

void mode_basis::reserve(int width)
{
    for (auto* part : {&d_responses.re, &d_responses.im})
        part->reserve(max_modes * round_up(width, max_lanes));
    d_powers.reserve(max_modes);
}

void mode_basis::assign(const cfloat* responses, int modes, int width)
{
    d_modes = in_range("modes", modes, 1, max_modes);
    d_width = in_range("the tile width", width, 1, 1 << 20);
    d_stride = round_up(width, max_lanes);
    d_responses.re.assign(modes * d_stride, 0);
    d_responses.im.assign(modes * d_stride, 0);
    d_powers.resize(modes);
    for (int mode = 0; mode < modes; ++mode) {
        double energy = 0;
        for (int k = 0; k < width; ++k, ++responses) {
            d_responses.re[mode * d_stride + k] = responses->real();
            d_responses.im[mode * d_stride + k] = responses->imag();
            energy += std::norm(cdouble(*responses));
        }
        d_powers[mode] = energy / width;
    }
}

void mode_basis::expand(const cfloat* values, const spacing& apart, cfloat* channel) const
{
    HWY_DYNAMIC_DISPATCH(expand_modes)(d_responses, d_modes, d_width, values, apart, channel);
}

void mode_basis::spread(const float* variances, float* doubt, float negligible) const
{
    const float mean = std::inner_product(d_powers.begin(), d_powers.end(), variances, 0.0F);
    if (mean < negligible)
        std::fill_n(doubt, d_width, mean);
    else
        HWY_DYNAMIC_DISPATCH(spread_variances)(d_responses, d_modes, d_width, variances, doubt);
}

} // namespace ofdm
} // namespace gr::kalmanchan::kernel
#endif
