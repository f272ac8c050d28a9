// Slepian's sequences: those of a given length whose spectra are most concentrated in a band.
#pragma once

#include <vector>

namespace gr::kalmanchan::kernel {

/// [sequence][place]: the first as many sequences as there are places, for the band of
/// +-half_width cycles per step, made orthonormal in turn on those places. They rise from 0, and
/// the last sets the length.
std::vector<double> slepian_on(const std::vector<int>& places, double half_width);

} // namespace gr::kalmanchan::kernel
