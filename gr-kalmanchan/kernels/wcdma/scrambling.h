// The primary scrambling codes of TS 25.213 clause 5.2.2.
#pragma once

#include "kernels/core/common.h"

#include <vector>

namespace gr::kalmanchan::kernel::wcdma {

constexpr int primary_codes = 512;

/// One frame, at unit power.
std::vector<cfloat> scrambling_chips(int scrambling_code);

} // namespace gr::kalmanchan::kernel::wcdma
