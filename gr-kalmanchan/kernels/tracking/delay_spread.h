// The width of a delay profile.
#pragma once

#include <cmath>
#include <vector>

namespace gr::kalmanchan::kernel {

/// RMS, in steps of the profile. Its powers must not all be zero.
inline double delay_spread(const std::vector<double>& powers)
{
    double total = 0, mean = 0, variance = 0;
    for (size_t delay = 0; delay < powers.size(); ++delay) {
        total += powers[delay];
        mean += powers[delay] * delay;
    }
    mean /= total;
    for (size_t delay = 0; delay < powers.size(); ++delay)
        variance += powers[delay] * (delay - mean) * (delay - mean);
    return std::sqrt(variance / total);
}

} // namespace gr::kalmanchan::kernel
