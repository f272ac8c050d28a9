// The work per symbol of the single-carrier tracker, on planar arrays and in whole SIMD vectors.
#pragma once

#include "kernels/core/aligned_vector.h"
#include "kernels/core/common.h"

#include <vector>

namespace gr::kalmanchan::kernel {

/// A place in a planar_vector. What lies before it may be read too.
struct planar_place {
    planar_place(planar_vector<float>& values, int at) : re(&values.re[at]), im(&values.im[at]) {}
    float *re, *im;
};

/// Replaces a linear equalizer's unbiased estimates by their posterior means. `variances` come in
/// as those of the estimates, and go out as the posterior ones.
void decide_symbols(const std::vector<cfloat>& points,
                    planar_place symbols,
                    float* variances,
                    int count);

/// One sample phase: residual(n) -= sum_l (taps[l] + (n - middle) slopes[l]) symbols(n - l).
/// Adds the correlations of the result with symbols(n - l) to `gradient`, and returns its energy.
float cancel_symbols(planar_place residual,
                     planar_place symbols,
                     int count,
                     const cfloat* taps,
                     const cfloat* slopes,
                     int length,
                     cfloat* gradient);

/// sum(n) += sum_l conj(taps[l]) residual(n + l)
void add_matched(
    planar_place sum, planar_place residual, int count, const cfloat* taps, int length);

} // namespace gr::kalmanchan::kernel
