#include "kernels/cdma2000/sounding.h"

#include "kernels/core/simd_config.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cdma2000/sounding.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/chip/product_sum-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {
namespace {

using cdma2000::held_chips;
using cdma2000::search_taps;
using cdma2000::step_chips;

/// A step's values and its neighbours', split so that they can be read at any delay.
struct split_step {
    HWY_ALIGN float re[step_chips + search_taps], im[step_chips + search_taps];

    HWY_INLINE void fill(const cfloat* from, int first = 0)
    {
        for (int i = first; i < step_chips + search_taps; i += cfloats::lanes)
            cfloats::load(from + i - first).store(re + i, im + i);
    }
    HWY_INLINE cfloats at(int i) const { return cfloats::load(re + i, im + i); }
};

} // namespace

void correlate_steps(const cfloat* samples, const cfloat* pilot, int steps, cfloat* sums)
{
    constexpr int lanes = cfloats::lanes;
    split_step y;
    for (int step = 0; step < steps; ++step, samples += step_chips, pilot += step_chips) {
        y.fill(samples);
        for (int delay = 0; delay < search_taps; delay += 3 * lanes, sums += 3 * lanes) {
            product_sum a, b, c;
            // Chips that are a vector apart share two of their three unaligned loads.
            for (int phase = 0; phase < lanes; ++phase) {
                cfloats first = y.at(phase + delay), second = y.at(phase + delay + lanes);
#pragma GCC unroll 16
                for (int i = phase, n = 0; n < step_chips / lanes; ++n, i += lanes) {
                    const cfloats chip = cfloats::broadcast(pilot[i]);
                    const cfloats third = y.at(i + delay + 2 * lanes);
                    a.add(first, chip);
                    b.add(second, chip);
                    c.add(third, chip);
                    first = second;
                    second = third;
                }
            }
            a.conjugated().store(sums);
            b.conjugated().store(sums + lanes);
            c.conjugated().store(sums + 2 * lanes);
        }
    }
}

void cancel_steps(
    const cfloat* chips, const cfloat* taps, int length, int stride, int steps, cfloat* samples)
{
    split_step x{};
    for (int step = 0; step < steps; ++step, chips += step_chips, samples += step_chips) {
        if (step == 0)
            x.fill(chips, search_taps);
        else
            x.fill(chips - search_taps);
        for (int i = 0; i < step_chips; i += cfloats::lanes) {
            const cfloat* h = taps + long{(step * step_chips + i) / held_chips} * stride;
            product_sum sum;
            for (int l = 0; l < length; ++l)
                sum.add(cfloats::broadcast(h[l]), x.at(search_taps + i - l));
            cfloats::load(samples + i).minus(sum.plain()).store(samples + i);
        }
    }
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(correlate_steps);
HWY_EXPORT(cancel_steps);

void cdma2000::correlate(const cfloat* samples, const cfloat* pilot, int steps, cfloat* sums)
{
    HWY_DYNAMIC_DISPATCH(correlate_steps)(samples, pilot, steps, sums);
}

void cdma2000::cancel(
    const cfloat* chips, const cfloat* taps, int length, int stride, int steps, cfloat* samples)
{
    in_range("the number of taps", length, 1, search_taps);
    HWY_DYNAMIC_DISPATCH(cancel_steps)(chips, taps, length, stride, steps, samples);
}

} // namespace gr::kalmanchan::kernel
#endif
