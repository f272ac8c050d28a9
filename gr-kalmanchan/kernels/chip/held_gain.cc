#include "kernels/chip/held_gain.h"

#include "kernels/chip/kalman_limits.h"
#include "kernels/core/simd_config.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/chip/held_gain.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/chip/product_sum-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {
namespace {

constexpr int lanes = cfloats::lanes;

/// Its entries are counted from any place, in both directions.
struct series {
    float *re, *im;

    HWY_INLINE series from(int entry) const { return {re + entry, im + entry}; }
    HWY_INLINE cfloats vector(int first) const { return cfloats::load(re + first, im + first); }
    HWY_INLINE cfloats broadcast(int entry) const
    {
        return cfloats::broadcast({re[entry], im[entry]});
    }
    HWY_INLINE void set(int first, cfloats values) const { values.store(re + first, im + first); }
};

/// Each lane's sum over k < count of weights[k * weight_step] values[lane + k * value_step].
template <int weight_step, int value_step>
HWY_INLINE cfloats weighted_sum(series weights, series values, int count)
{
    product_sum sum;
    for (int k = 0; k < count; ++k)
        sum.add(weights.broadcast(k * weight_step), values.vector(k * value_step));
    return sum.plain();
}

/// The first vector of the impulse response of 1 / (1 + c).
HWY_INLINE void find_response(series feedback, series response)
{
    response.set(0, cfloats::zero());
    response.re[0] = 1;
    cfloats values = response.vector(0);
    for (int n = 0; n + 1 < lanes; ++n) {
        values = values.minus(response.broadcast(n).times(feedback.vector(-n)));
        response.set(0, values);
    }
}

HWY_INLINE cfloats samples_at(const cfloat* samples, int left)
{
    if (left >= lanes)
        return cfloats::load(samples);
    cfloat padded[lanes];
    std::copy_n(samples, left, padded);
    return cfloats::load(padded);
}

} // namespace

int hold_vectors(held_gain::workspace& w, held_gain::filter held, const chip_run& run, int count)
{
    const auto view = [&](planar_vector<float>& values) HWY_ATTR {
        return series{values.re.data(), values.im.data()}.from(w.margin);
    };
    const series h = view(w.channel), gain = view(w.gain), x = view(w.mean), c = view(w.feedback);
    const series response = view(w.response), e = view(w.innovations), out = view(w.outputs);
    const int taps = w.taps, size = w.size;

    for (int k = 0; k < taps; k += lanes)
        c.set(k, weighted_sum<1, 1>(gain, h.from(k), taps - k));
    c.re[0] = c.im[0] = 0;
    find_response(c, response);

    int done = 0;
    float surprise = held.surprise;
    for (int n = 0; n < count && done == n; n += lanes) {
        const cfloats of_state = weighted_sum<1, 1>(x, h.from(n), taps - n);
        const cfloats of_earlier =
            weighted_sum<-1, 1>(e.from(n - 1), c.from(1), std::min(taps - 1, n));
        out.set(0, samples_at(run.samples + n, count - n).minus(of_state).minus(of_earlier));
        const cfloats innovations = weighted_sum<1, -1>(out, response, lanes);
        e.set(n, innovations);

        HWY_ALIGN float powers[lanes];
        hn::Store(innovations.power(), floats(), powers);
        const int end = std::min(n + lanes, count);
        for (; done < end && surprise <= held.surprise_limit && powers[done - n] < largest_power;
             ++done)
            surprise =
                (1 - surprise_leak) * surprise + surprise_leak * held.weight * powers[done - n];
    }
    held.surprise = surprise;

    for (int n = 0; n < done; n += lanes)
        out.set(n, weighted_sum<-1, -1>(gain.from(size - 1), e.from(n), size));
    for (int n = 0; n < std::min(size, done); ++n) {
        out.re[n] += x.re[size - 1 - n];
        out.im[n] += x.im[size - 1 - n];
    }
    for (int n = 0; n < done; ++n)
        run.chips[n] = {out.re[n], out.im[n]};

    const int reach = std::min(size, done);
    for (int a = 0; a < size; a += lanes) {
        const cfloats added = weighted_sum<-1, -1>(e.from(done - 1), gain.from(a - 1), reach);
        out.set(a, done < size ? added.plus(x.vector(a - done)) : added);
    }
    std::copy_n(out.re, size, held.mean_re);
    std::copy_n(out.im, size, held.mean_im);
    return done;
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(hold_vectors);

held_gain::held_gain(int taps, int size)
{
    const int margin = round_up(size, max_lanes);
    const planar_vector<float> zeros(2 * margin + most_chips + max_lanes);
    d_workspace = {taps, size, margin, zeros, zeros, zeros, zeros, zeros, zeros, zeros};
}

int held_gain::hold(filter held, const chip_run& run, int count)
{
    workspace& w = d_workspace;
    for (int tap = 0; tap < w.taps; ++tap) {
        w.channel.re[w.margin + tap] = run.taps[tap].real();
        w.channel.im[w.margin + tap] = run.taps[tap].imag();
    }
    std::copy_n(held.gain_re, w.size, &w.gain.re[w.margin]);
    std::copy_n(held.gain_im, w.size, &w.gain.im[w.margin]);
    std::copy_n(held.mean_re, w.size, &w.mean.re[w.margin]);
    std::copy_n(held.mean_im, w.size, &w.mean.im[w.margin]);
    return HWY_DYNAMIC_DISPATCH(hold_vectors)(w, held, run, std::min(count, most_chips));
}

} // namespace gr::kalmanchan::kernel
#endif
