// The short PN sequence and the antennas' pilots. Chip 0 starts a period and a symbol.
#pragma once

#include "kernels/core/common.h"

#include <vector>

namespace gr::kalmanchan::kernel::cdma2000 {

constexpr double chip_rate = 1.2288e6;
constexpr int pn_period = 32768, max_antennas = 4;

/// One period of the scrambler, (I - jQ) / sqrt 2, at PN offset 0.
std::vector<cfloat> short_pn();

/// Each antenna's pilot symbols repeat a Walsh code of their own, so they can be told apart.
float pilot_sign(int antenna, long symbol);

} // namespace gr::kalmanchan::kernel::cdma2000
