// The cell-specific reference signals (CRS) of TS 36.211 clause 6.10.1.
#pragma once

#include "kernels/core/aligned_vector.h"
#include "kernels/lte/cell.h"

#include <vector>

namespace gr::kalmanchan::kernel::lte {

/// Symbols are numbered within the frame.
class pilots
{
public:
    static constexpr int spacing = 6;

    pilots();
    void set_cell(const cell& served);

    /// Pilots of one port in one symbol.
    int count() const { return d_cell.subcarriers() / spacing; }

    /// Which of the two staggered combs the port uses in this symbol, or -1 if it sends none.
    static int comb(const cell& of, int port, int symbol);
    static int first_subcarrier(const cell& of, int comb) { return (of.id + 3 * comb) % spacing; }

    /// Only for symbols in which some port has a comb.
    const cfloat* values(int symbol) const { return &d_values[symbol * count()]; }

    /// Least-squares channel estimates on a comb. False if they are erased: all zero or not finite.
    bool
    measure(const cfloat* subcarriers, int symbol, int comb, planar_vector<float>& estimates) const;

private:
    cell d_cell;
    std::vector<cfloat> d_values;
};

} // namespace gr::kalmanchan::kernel::lte
