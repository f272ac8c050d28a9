// Circular white Gaussian noise.
#pragma once

#include <cstdint>

namespace gr::kalmanchan::kernel {

/// Writes `count` samples, a multiple of max_lanes, of the given variance. Each is a function of
/// the key and its index alone, so the SIMD width does not change the sequence.
void gaussian_noise(uint64_t key, float variance, int count, float* re, float* im);

} // namespace gr::kalmanchan::kernel
