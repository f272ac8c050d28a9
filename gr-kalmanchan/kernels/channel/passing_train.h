// The high-speed-train channel of TS 36.101 annex B.3: one path that does not fade.
#pragma once

#include "kernels/core/common.h"

#include <cstdint>

namespace gr::kalmanchan::kernel {

/// A train at 300 km/h passes masts that stand 300 m apart and 2 m from the track. It starts half
/// way between two. The Doppler shift swings from +fd to -fd at one mast, and back at the next.
class passing_train
{
public:
    explicit passing_train(double samp_rate);

    /// Writes the next gains, of size one. `doppler` is fd in cycles per sample.
    void generate(double doppler, int count, float* re, float* im);

private:
    /// The integral of the cosine of the arrival angle, over samples.
    double approach(uint64_t sample) const;

    double d_metres_per_sample;
    int d_straight_samples; ///< for this long the shift counts as constant
    uint64_t d_sample = 0;
    double d_phase = 0;
};

} // namespace gr::kalmanchan::kernel
