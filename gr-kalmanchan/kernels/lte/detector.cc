#include "kernels/lte/detector.h"

#include "kernels/core/simd_config.h"

#include <algorithm>
#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/lte/detector.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/core/complex_simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {
namespace {
/// Four floats divide every stream's width, so these loops need no tail.
using quad = hn::CappedTag<float, 4>;
using cquad = complex_vector<quad>;
} // namespace

/// Weighting unbiased estimates by their inverse variances is maximal-ratio combining.
void merge_branch(const cfloat* branch,
                  const float* branch_variances,
                  int count,
                  cfloat* symbols,
                  float* variances)
{
    const quad d;
    const auto one = hn::Set(d, 1), tiny = hn::Set(d, 1e-20F);
    for (int k = 0; k < count; k += cquad::lanes) {
        const auto old_weight = hn::Div(one, hn::Max(hn::LoadU(d, variances + k), tiny));
        const auto new_weight = hn::Div(one, hn::Max(hn::LoadU(d, branch_variances + k), tiny));
        const auto total = hn::Add(old_weight, new_weight);
        const auto share =
            hn::IfThenElseZero(hn::Gt(total, hn::Zero(d)), hn::Div(new_weight, total));
        cquad merged = cquad::load(symbols + k);
        merged.add_scaled(cquad::load(branch + k).minus(merged), share);
        merged.store(symbols + k);
        hn::StoreU(hn::Div(one, total), d, variances + k);
    }
}

/// A guess at what was sent that needs no constellation. Doubtful symbols shrink, twice as readily
/// as their variance says because the ICI is uneven, and none lies outside 256-QAM's square.
void shrink_symbols(cfloat* symbols, const float* variances, int count)
{
    const quad d;
    const auto one = hn::Set(d, 1), two = hn::Set(d, 2), top = hn::Set(d, 1.15F);
    for (int k = 0; k < count; k += cquad::lanes) {
        const cquad x =
            cquad::load(symbols + k)
                .scaled(hn::Div(one, hn::MulAdd(two, hn::LoadU(d, variances + k), one)));
        cquad{hn::Clamp(x.re, hn::Neg(top), top), hn::Clamp(x.im, hn::Neg(top), top)}.store(
            symbols + k);
    }
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(merge_branch);
HWY_EXPORT(shrink_symbols);

namespace lte {

namespace {
constexpr int cancelling_rounds = 2;
constexpr int reach = 32; // subcarriers; the others hold 2 % of the ICI's power
constexpr float subframe_windows = 15;
// Cancelling leaves some of the ICI, and its variance is only an estimate.
constexpr float share_cancelled = 0.9F, least_noise_left = 0.15F;
} // namespace

detector::detector(int stride, int max_ports, int antennas)
    : d_stride(stride), d_max_ports(max_ports), d_equalizer(stride), d_canceller(stride),
      d_cleaned(in_range("rx_antennas", antennas, 1, max_antennas) * stride),
      d_sent(max_ports * stride), d_branch(stride), d_branch_variances(stride),
      d_unwanted_variances(stride)
{
}

void detector::set_cell(const cell& served, double window_lead)
{
    in_range("the cell's ports", served.ports, 1, d_max_ports);
    d_equalizer.set_cell(served);
    d_cell = served;
    d_symbols = served.subframe_symbols();
    set_window_lead(window_lead);
}

void detector::set_window_lead(double window_lead)
{
    d_canceller.lay_out({d_cell.subcarriers(), d_cell.ports, true, window_lead});
}

float detector::noise_left(float noise, float ici_variance)
{
    return std::max(noise - share_cancelled * ici_variance, least_noise_left * noise);
}

/// That of a parabola through three symbols of the subframe.
detector::slope detector::slope_at(int row, const cfloat* channel) const
{
    const int centre = std::clamp(row, 1, d_symbols - 2), item = d_max_ports * d_stride;
    const float offset = row - centre, per_window = d_symbols / subframe_windows;
    const cfloat* middle = channel + centre * item;
    return {3,
            {middle - item, middle, middle + item},
            {per_window * (offset - 0.5F), per_window * -2 * offset, per_window * (offset + 0.5F)}};
}

const cfloat* detector::clean(int symbol, const antenna& from, const cfloat* change)
{
    const cfloat* received = from.received;
    for (int round = 0; round < cancelling_rounds; ++round, received = d_cleaned.data()) {
        cfloat* symbols = d_branch.data();
        float* variances = d_branch_variances.data();
        d_equalizer.equalize(symbol, received, from.channel, *from.noise, symbols, variances);
        HWY_DYNAMIC_DISPATCH(shrink_symbols)(symbols, variances, d_stride);
        d_equalizer.spread(symbol, symbols, d_sent.data());
        d_canceller.cancel(from.received,
                           d_sent.data(),
                           {1, {change}, {d_symbols / subframe_windows}},
                           reach,
                           d_cleaned.data());
    }
    return received;
}

void detector::combine(int symbol,
                       const std::vector<antenna>& antennas,
                       int rounds_done,
                       cfloat* symbols,
                       float* variances)
{
    const int row = symbol % d_symbols;
    for (size_t index = 0; index < antennas.size(); ++index) {
        const antenna& from = antennas[index];
        const cfloat* received = from.received + row * d_stride;
        float noise = from.noise[row];
        if (rounds_done > 0 && from.ici_variance > 0)
            received = &d_cleaned[index * d_stride];
        if (rounds_done == cancelling_rounds)
            noise = noise_left(noise, from.ici_variance);
        d_equalizer.equalize(symbol,
                             received,
                             from.channel + row * d_max_ports * d_stride,
                             noise,
                             index ? d_branch.data() : symbols,
                             index ? d_branch_variances.data() : variances);
        if (index)
            HWY_DYNAMIC_DISPATCH(merge_branch)
        (d_branch.data(), d_branch_variances.data(), d_stride, symbols, variances);
    }
}

void detector::detect(int subframe,
                      const std::vector<antenna>& antennas,
                      cfloat* symbols,
                      float* variances)
{
    const bool cancels = std::any_of(antennas.begin(), antennas.end(), [](const antenna& from) {
        return from.ici_variance > 0;
    });
    for (int row = 0; row < d_symbols; ++row, symbols += d_stride) {
        const int symbol = subframe * d_symbols + row;
        float* errors = variances ? variances + row * d_stride : d_unwanted_variances.data();
        combine(symbol, antennas, 0, symbols, errors);
        for (int round = 0; cancels && round < cancelling_rounds; ++round) {
            HWY_DYNAMIC_DISPATCH(shrink_symbols)(symbols, errors, d_stride);
            d_equalizer.spread(symbol, symbols, d_sent.data());
            for (size_t index = 0; index < antennas.size(); ++index) {
                const antenna& from = antennas[index];
                if (from.ici_variance > 0)
                    d_canceller.cancel(from.received + row * d_stride,
                                       d_sent.data(),
                                       slope_at(row, from.channel),
                                       reach,
                                       &d_cleaned[index * d_stride]);
            }
            combine(symbol, antennas, round + 1, symbols, errors);
        }
    }
}

} // namespace lte
} // namespace gr::kalmanchan::kernel
#endif
