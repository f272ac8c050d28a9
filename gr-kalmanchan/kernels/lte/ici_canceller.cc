#include "kernels/lte/ici_canceller.h"

#include "kernels/core/simd_config.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/lte/ici_canceller.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/core/complex_simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

void gather_leak_sources(lte::ici_canceller::workspace& w,
                         const cfloat* sent,
                         const lte::ici_canceller::slope& change)
{
    const int margin = w.stride / 2 - w.half;
    for (int side = 0; side < 2; ++side) {
        for (int next = 0; next < w.half; next += cfloats::lanes) {
            const int k = side * w.half + std::min(next, w.half - cfloats::lanes);
            cfloats source = cfloats::zero();
            for (int port = 0, at = margin + k; port < w.ports; ++port, at += w.stride) {
                cfloats slope = cfloats::zero();
                for (int i = 0; i < 3; ++i)
                    slope.add_scaled(cfloats::load(change.channels[i] + at),
                                     hn::Set(floats(), change.weights[i]));
                source.add_product(slope, cfloats::load(sent + at));
            }
            source.times(cfloats::load(w.turn, k).conj())
                .store(w.sources, lte::ici_canceller::reach + k + side);
        }
    }
}

void subtract_leaks(const lte::ici_canceller::workspace& w, const cfloat* received, cfloat* cleaned)
{
    constexpr int reach = lte::ici_canceller::reach, lanes = cfloats::lanes;
    const floats tag;
    const int margin = w.stride / 2 - w.half;
    float weights[reach + 1];
    for (int d = 1; d <= reach; ++d)
        weights[d] = static_cast<float>(1 / (2 * pi * d));
    for (int side = 0; side < 2; ++side) {
        for (int next = 0; next < w.half; next += 2 * lanes) {
            const int first = side * w.half + std::min(next, w.half - 2 * lanes);
            cfloats sums[2] = {cfloats::zero(), cfloats::zero()};
            for (int d = 1; d <= reach; ++d)
                for (int u = 0, at = reach + first + side; u < 2; ++u, at += lanes)
                    sums[u].add_scaled(
                        cfloats::load(w.sources, at - d).minus(cfloats::load(w.sources, at + d)),
                        hn::Set(tag, weights[d]));
            for (int u = 0, k = first; u < 2; ++u, k += lanes) {
                const cfloats y = cfloats::load(received + margin + k);
                const cfloats leak = sums[u].times(cfloats::load(w.turn, k));
                // An erased element stays erased.
                const auto heard = hn::Gt(y.power(), hn::Zero(tag));
                cfloats{hn::IfThenElseZero(heard, hn::Add(y.re, leak.im)),
                        hn::IfThenElseZero(heard, hn::Sub(y.im, leak.re))}
                    .store(cleaned + margin + k);
            }
        }
    }
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(gather_leak_sources);
HWY_EXPORT(subtract_leaks);

namespace lte {

ici_canceller::ici_canceller(int stride)
    : d_work{
          stride, 1, 0, planar_vector<float>(stride), planar_vector<float>(stride + 2 * reach + 1)}
{
}

void ici_canceller::set_cell(const cell& served, double window_lead)
{
    workspace& w = d_work;
    d_symbols = served.subframe_symbols();
    w.ports = served.ports;
    w.half = in_range("the cell's subcarriers", served.subcarriers(), 72, w.stride) / 2;
    std::fill(w.sources.re.begin(), w.sources.re.end(), 0);
    std::fill(w.sources.im.begin(), w.sources.im.end(), 0);
    for (int k = 0; k < 2 * w.half; ++k) {
        const cdouble turn = std::polar(1.0, 2 * pi * window_lead * (k + (k >= w.half)));
        w.turn.re[k] = turn.real();
        w.turn.im[k] = turn.imag();
    }
}

ici_canceller::slope ici_canceller::slope_at(int in_subframe, const cfloat* channel, int item) const
{
    // The slope of a parabola through three symbols. A subframe lasts 15 FFT windows.
    const int centre = std::clamp(in_subframe, 1, d_symbols - 2);
    const float offset = in_subframe - centre, per_window = d_symbols / 15.0F;
    const cfloat* middle = channel + centre * item;
    return {{middle - item, middle, middle + item},
            {per_window * (offset - 0.5F), per_window * -2 * offset, per_window * (offset + 0.5F)}};
}

void ici_canceller::cancel(const cfloat* received,
                           const cfloat* sent,
                           const slope& change,
                           cfloat* cleaned)
{
    HWY_DYNAMIC_DISPATCH(gather_leak_sources)(d_work, sent, change);
    HWY_DYNAMIC_DISPATCH(subtract_leaks)(d_work, received, cleaned);
}

} // namespace lte
} // namespace gr::kalmanchan::kernel
#endif
