// Tells a carrier from its aliases.
#pragma once

#include "kernels/core/common.h"

#include <algorithm>
#include <vector>

namespace gr::kalmanchan::kernel {

// Three Rayleigh paths leave a lower balance less than once in 300 times.
constexpr double missing_edge = 0.01;

/// The powers at the two edges of a channel's band. Symbols look the same if their carrier is wrong
/// by a turn of their symmetry in each, but the band then ends short on one side.
class band_edges
{
public:
    /// Taps [delay][phase] that were found at the carrier `omega`. Earlier ones count `kept` as
    /// much. One sample a symbol shows nothing.
    band_edges& add(const std::vector<cfloat>& taps, int phases, double omega, double kept = 1)
    {
        const auto power_at = [&](double side) {
            double power = 0;
            for (const double frequency : {0.47, 0.52, 0.57}) { // cycles a symbol
                cdouble response = 0;
                for (int i = 0; phases > 1 && i < static_cast<int>(taps.size()); ++i)
                    response +=
                        cdouble(taps[i]) *
                        std::polar(
                            1.0, -(2 * pi * side * frequency * i + omega * (i % phases)) / phases);
                power += std::norm(response);
            }
            return power;
        };
        d_lower = kept * d_lower + power_at(-1);
        d_upper = kept * d_upper + power_at(1);
        return *this;
    }

    bool is_off_centre(double balance = missing_edge) const
    {
        return std::min(d_lower, d_upper) < balance * std::max(d_lower, d_upper);
    }

private:
    double d_lower = 0, d_upper = 0;
};

} // namespace gr::kalmanchan::kernel
