// The yardstick for chip_kalman's speed.
#pragma once

#include "kernels/chip/chip_equalizer.h"

#include <memory>

namespace gr::kalmanchan::kernel {

/// The chip Kalman filter as a careful user of Eigen would write it: dense single-precision
/// matrices, no allocation for a chip, and a shift for the transition. It has no defence against
/// bad input.
std::shared_ptr<chip_equalizer> make_textbook_kalman(const chip_model& model);

} // namespace gr::kalmanchan::kernel
