// chip_kalman's held gain, a SIMD vector of chips at a time, for one antenna at each end.
//
// While the gain K and the channel h are both fixed, the filter is time-invariant. From the state
// x,
//     e(n) = y(n) - sum_a h(a + n) x(a) - sum_{k > 0} c(k) e(n - k),   c(k) = sum_a h(a + k) K(a),
// and the outputs and the last state are convolutions of these innovations with K. A vector of them
// follows from the earlier ones and the recursion's impulse response, with no sum across lanes.
#pragma once

#include "kernels/chip/chip_equalizer.h"
#include "kernels/core/aligned_vector.h"

namespace gr::kalmanchan::kernel {

class held_gain
{
public:
    /// Fewer chips than the least do not repay the preparation.
    static constexpr int least_chips = 32, most_chips = 256;

    /// What chip_kalman holds. The mean and the gain have `size` entries.
    struct filter {
        float *mean_re, *mean_im;
        const float *gain_re, *gain_im;
        float weight; ///< 1 over the innovations' variance
        float& surprise;
        float surprise_limit;
    };

    held_gain(int taps, int size);

    /// Writes up to `count` chips, all of the run's first channel, and returns how many. It stops
    /// once the surprise is over its limit, and somewhere before a sample that is missing.
    int hold(filter held, const chip_run& run, int count);

    /// Each series has `margin` zeros before its entry 0, and room after its last.
    struct workspace {
        int taps, size, margin;
        planar_vector<float> channel, gain, mean, feedback, response, innovations, outputs;
    };

private:
    workspace d_workspace;
};

} // namespace gr::kalmanchan::kernel
