// Filters that delay by any fraction of a sample.
#pragma once

#include <vector>

namespace gr::kalmanchan::kernel {

constexpr int delay_filter_half_length = 16;

/// Real taps of unit energy that delay by delay_filter_half_length + `delay` samples.
///
/// The response is flat to 0.41 of the sample rate. Any real filter loses energy towards half the
/// rate; the band above 0.41 is raised to make that up, so that white signals keep their power too.
std::vector<double> delay_filter(double delay);

} // namespace gr::kalmanchan::kernel
