// Observations in which each unknown symbol reaches only a few neighbouring rows.
#pragma once

#include "kernels/doubly/matrix.h"

namespace gr::kalmanchan::kernel::doubly {

/// residual = G x + noise, with independent x of zero mean, so that the residual's covariance
/// B = G diag(variance) G^H + cov(noise) = L L^H is a band matrix. Every operation costs the same
/// per row, however many rows there are.
///
/// Column j of G reaches the rows j - width + 1 to j, and is stored as row j of `columns`. It must
/// be zero outside the rows in use.
struct band_system {
    band_system(int most_rows, int width);

    /// Finds L, and replaces the residual r with L^-1 r.
    void factor();
    /// a = L^-1 a
    void whiten(matrix& a) const;
    /// For the columns g that are listed: gains = g^H B^-1 g and matches = g^H B^-1 r.
    void match(const int* listed, int count, float* gains, cfloat* matches);
    /// The same for a matrix: given L^-1 a, which it overwrites, row i of `out` is g^H B^-1 a.
    void match(const int* listed, int count, matrix& whitened, matrix& out) const;

    int first = 0; ///< the rows before it are left alone, and no column reaches them
    int rows, width;
    matrix columns, residual;
    std::vector<float> variance, noise;
    std::vector<float> noise_link; ///< the covariance of each row's noise with the next row's

    /// Each has `width` rows of margin at either end. Row n of `lower` is L from its diagonal down;
    /// row n of `inverse` is the band of B^-1, with the diagonal at width - 1.
    matrix lower, inverse;
    matrix solved; ///< B^-1 r, in one row with the same margins
    std::vector<float> inverse_diagonal;
};

} // namespace gr::kalmanchan::kernel::doubly
