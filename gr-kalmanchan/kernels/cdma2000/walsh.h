// One symbol's Walsh transform, in Sylvester's order and without a scale, and its scrambling.
#pragma once

#include "kernels/core/common.h"

namespace gr::kalmanchan::kernel::cdma2000 {

/// Gives the codes' axes, and returns the mean of the chips' variances.
float chips_to_codes(const cfloat* chips,
                     const float* variances,
                     const cfloat* scrambler,
                     float* axes);

void codes_to_chips(const float* axes, const cfloat* scrambler, cfloat* chips);

} // namespace gr::kalmanchan::kernel::cdma2000
