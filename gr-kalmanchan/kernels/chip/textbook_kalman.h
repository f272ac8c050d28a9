// The yardstick for chip_kalman's speed.
#pragma once

#include "kernels/chip/chip_equalizer.h"

#include <memory>

namespace gr::kalmanchan::kernel {

/// The chip Kalman filter as its equations read, on dense single-precision Eigen matrices. It has
/// no defence against bad input.
std::shared_ptr<chip_equalizer> make_textbook_kalman(const chip_model& model);

} // namespace gr::kalmanchan::kernel
