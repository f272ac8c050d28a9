#include "kernels/ofdm/ici_canceller.h"

#include "kernels/core/simd_config.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/ofdm/ici_canceller.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/core/complex_simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

void gather_leak_sources(ofdm::ici_canceller::workspace& w,
                         const cfloat* sent,
                         const ofdm::ici_canceller::slope& change)
{
    const int count = w.side_carriers;
    for (int side = 0; side < w.sides; ++side) {
        for (int next = 0; next < count; next += cfloats::lanes) {
            const int k = side * count + std::min(next, count - cfloats::lanes);
            cfloats source = cfloats::zero();
            for (int port = 0, at = w.margin + k; port < w.ports; ++port, at += w.stride) {
                cfloats slope = cfloats::zero();
                for (int i = 0; i < change.terms; ++i)
                    slope.add_scaled(cfloats::load(change.rows[i] + at),
                                     hn::Set(floats(), change.weights[i]));
                source.add_product(slope, cfloats::load(sent + at));
            }
            source.times(cfloats::load(w.turn, k).conj())
                .store(w.sources, ofdm::ici_canceller::max_reach + k + side);
        }
    }
}

void subtract_leaks(const ofdm::ici_canceller::workspace& w,
                    const cfloat* received,
                    int reach,
                    cfloat* cleaned)
{
    constexpr int lanes = cfloats::lanes;
    const floats tag;
    const int count = w.side_carriers;
    for (int side = 0; side < w.sides; ++side) {
        for (int next = 0; next < count; next += 2 * lanes) {
            const int first = side * count + std::min(next, count - 2 * lanes);
            const int centre = ofdm::ici_canceller::max_reach + first + side;
            cfloats sums[2] = {cfloats::zero(), cfloats::zero()};
            for (int d = 1; d <= reach; ++d)
                for (int u = 0, at = centre; u < 2; ++u, at += lanes)
                    sums[u].add_scaled(
                        cfloats::load(w.sources, at - d).minus(cfloats::load(w.sources, at + d)),
                        hn::Set(tag, w.leaks[d]));
            for (int u = 0, k = first; u < 2; ++u, k += lanes) {
                const cfloats y = cfloats::load(received + w.margin + k);
                const cfloats leak = sums[u].times(cfloats::load(w.turn, k));
                // An erased element stays erased.
                const auto heard = hn::Gt(y.power(), hn::Zero(tag));
                cfloats{hn::IfThenElseZero(heard, hn::Add(y.re, leak.im)),
                        hn::IfThenElseZero(heard, hn::Sub(y.im, leak.re))}
                    .store(cleaned + w.margin + k);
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

namespace ofdm {

slope_stencil::slope_stencil(int at, int count)
{
    const int side = std::min({at, count - 1 - at, 3});
    switch (side) {
    case 0: // at an end
        size = count > 1 ? 2 : 0;
        first = std::max(at - 1, 0);
        weights = {-1, 1};
        return;
    case 1:
        weights = {-0.5F, 0, 0.5F};
        break;
    case 2:
        weights = {1 / 12.0F, -8 / 12.0F, 0, 8 / 12.0F, -1 / 12.0F};
        break;
    default:
        weights = {-1 / 60.0F, 9 / 60.0F, -45 / 60.0F, 0, 45 / 60.0F, -9 / 60.0F, 1 / 60.0F};
    }
    size = 2 * side + 1;
    first = at - side;
}

ici_canceller::ici_canceller(int stride)
{
    d_work.stride = stride;
    d_work.turn = planar_vector<float>(stride);
    d_work.sources = planar_vector<float>(stride + 2 * max_reach + 1);
    for (int d = 1; d <= max_reach; ++d)
        d_work.leaks[d] = static_cast<float>(1 / (2 * pi * d));
}

void ici_canceller::lay_out(const layout& wanted)
{
    workspace& w = d_work;
    w.ports = wanted.ports;
    w.sides = wanted.skips_dc ? 2 : 1;
    w.side_carriers =
        in_range("the carriers", wanted.carriers, w.sides * fewest_carriers, w.stride) / w.sides;
    w.margin = (w.stride - wanted.carriers) / 2;
    std::fill(w.sources.re.begin(), w.sources.re.end(), 0);
    std::fill(w.sources.im.begin(), w.sources.im.end(), 0);
    for (int k = 0; k < wanted.carriers; ++k) {
        const int bin = k + k / w.side_carriers;
        const cdouble turn = std::polar(1.0, 2 * pi * wanted.window_lead * bin);
        w.turn.re[k] = turn.real();
        w.turn.im[k] = turn.imag();
    }
}

void ici_canceller::cancel(
    const cfloat* received, const cfloat* sent, const slope& change, int reach, cfloat* cleaned)
{
    HWY_DYNAMIC_DISPATCH(gather_leak_sources)(d_work, sent, change);
    HWY_DYNAMIC_DISPATCH(subtract_leaks)(d_work, received, std::min(reach, max_reach), cleaned);
}

} // namespace ofdm
} // namespace gr::kalmanchan::kernel
#endif
