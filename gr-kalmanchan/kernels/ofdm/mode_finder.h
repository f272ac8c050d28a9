// Finds the few orthogonal modes that hold a channel's covariance.
#pragma once

#include "kernels/ofdm/mode_basis.h"

#include <vector>

namespace gr::kalmanchan::kernel::ofdm {

/// Modes come strongest first. Those with less than `weakest` power on a carrier are left out, but
/// one always remains.

/// From E[h(k + d) conj h(k)] for d from 0 to `width` - 1. False if max_modes are too few.
bool modes_of_correlation(const cfloat* correlation, int width, float weakest, mode_basis& found);

/// Replaces an orthogonal basis, given the second moments [mode][mode] of its values.
void modes_of_moments(const std::vector<cfloat>& moments, float weakest, mode_basis& basis);

} // namespace gr::kalmanchan::kernel::ofdm
