// A band system with a few more rows, each of which every symbol reaches.
#pragma once

#include "kernels/doubly/band_system.h"

namespace gr::kalmanchan::kernel::doubly {

/// The operations of band_system, with the border taken in through its Schur complement.
///
/// The border is the first `size` rows.
struct bordered_system {
    bordered_system(int most_rows, int width, int size, int most_symbols);

    void factor();
    void whiten(matrix& a);
    /// For each symbol.
    void match(float* gains, cfloat* matches);
    /// Only after the other match().
    void match(matrix& whitened, matrix& out) const;
    /// Wipes what one use leaves for the next, in case it is not finite.
    void clear();

    band_system band;
    int size;
    int symbols = 0;
    std::vector<int> columns; ///< of each symbol, in the band
    matrix coupling;          ///< [symbol][border row]: the conjugate of its response there

    matrix weighted, by_column; ///< `coupling` times each symbol's deviation, and its variance
    matrix overlap, spent;      ///< L^-1 times the band's covariance with the border, and a copy
    matrix own, shared, zero;   ///< the border's covariance, and what the band explains of it
    matrix whitener, adjoint;   ///< the inverse of the Schur complement's Cholesky factor
    matrix unexplained, novel;  ///< what the border adds to each symbol, before and after it
};

} // namespace gr::kalmanchan::kernel::doubly
