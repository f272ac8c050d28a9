// A constellation at unit power.
#pragma once

#include "kernels/core/common.h"

#include <cmath>
#include <vector>

namespace gr::kalmanchan::kernel {

struct alphabet {
    explicit alphabet(const std::vector<cfloat>& constellation) : points(constellation)
    {
        in_range("the number of constellation points", points.size(), 2, 4096);
        double power = 0;
        for (const cfloat point : points)
            power += std::norm(cdouble(point)) / points.size();
        scale = std::sqrt(in_range("the constellation's power", power, 1e-20, 1e20));
        for (cfloat& point : points)
            point /= scale;
    }

    std::vector<cfloat> points;
    float scale; ///< the constellation's RMS amplitude
};

/// Zero for NaN and Inf, and for what would overflow in products.
inline cfloat finite_or_zero(cfloat value, float largest_power = 1e36F)
{
    return std::norm(value) < largest_power ? value : cfloat();
}

} // namespace gr::kalmanchan::kernel
