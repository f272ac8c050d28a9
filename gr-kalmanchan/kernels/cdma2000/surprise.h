// Whether a stretch's taps are those of another channel than the model's, and not just in a fade.
#pragma once

#include "kernels/core/common.h"

#include <vector>

namespace gr::kalmanchan::kernel::cdma2000 {

/// `measured` and `variances` are [step][mode], and `powers` the model's [mode]. A step counts only
/// if all its modes were measured.
bool is_surprising(const cfloat* measured,
                   const float* variances,
                   int steps,
                   const std::vector<double>& powers);

} // namespace gr::kalmanchan::kernel::cdma2000
