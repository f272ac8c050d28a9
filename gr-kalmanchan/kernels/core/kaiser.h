// The Kaiser window.
#pragma once

#include <algorithm>
#include <cmath>

namespace gr::kalmanchan::kernel {

/// Its power series; the library's general function is much slower.
inline double bessel_i0(double x)
{
    double sum = 1, term = 1;
    for (int k = 1; term > 1e-9; ++k) {
        term *= x * x / (4 * k * k);
        sum += term;
    }
    return sum;
}

/// `place` runs from -1 to 1.
inline double kaiser_window(double place, double beta)
{
    return bessel_i0(beta * std::sqrt(std::max(0.0, 1 - place * place))) / bessel_i0(beta);
}

} // namespace gr::kalmanchan::kernel
