// Measures a channel from known chips, and takes away what a known channel makes of them.
#pragma once

#include "kernels/core/common.h"

namespace gr::kalmanchan::kernel::cdma2000 {

/// Delays searched, how many of them come before delay 0, and chips in one measurement.
constexpr int search_taps = 48, early_taps = 12, step_chips = 256;

/// sums[step][delay] = sum over the step's chips i of samples[i + delay] conj(pilot[i]). It reads
/// search_taps samples beyond the last step.
void correlate(const cfloat* samples, const cfloat* pilot, int steps, cfloat* sums);

/// Chips for which cancel() takes a channel as fixed.
constexpr int held_chips = 16;

/// samples[i] -= sum over l of taps[i / held_chips][l] chips[i - l], with no chips before the
/// first. Channels are `stride` apart.
void cancel(
    const cfloat* chips, const cfloat* taps, int length, int stride, int steps, cfloat* samples);

} // namespace gr::kalmanchan::kernel::cdma2000
