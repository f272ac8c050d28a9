// What keeps the chip Kalman filters sound in single precision, and with a held gain.
#pragma once

namespace gr::kalmanchan::kernel {

/// The floor is a hundred times a float's rounding. The other two keep products within its range.
constexpr float relative_noise_floor = 1e-5F, least_noise = 1e-32F, largest_power = 1e36F;
constexpr float least_variance_share = 1e-7F; ///< of a chip's power: a float's rounding

constexpr float surprise_leak = 1.0F / 8; ///< the innovations' mean is over eight chips
/// The running mean of the squared innovations is all but never this far above its expectation.
constexpr float surprise_limit = 2.5;

} // namespace gr::kalmanchan::kernel
