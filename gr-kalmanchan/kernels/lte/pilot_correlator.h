// Products of neighbouring pilots: they show whether a cell is there, how late, and how far off.
#pragma once

#include "kernels/lte/pilots.h"

#include <array>

namespace gr::kalmanchan::kernel::lte {

class pilot_correlator
{
public:
    /// Of one pilot symbol, summed over the first two ports. An erased symbol adds nothing.
    struct sums {
        cdouble across;    ///< each pilot with the one below it
        cdouble along;     ///< each pilot with its two neighbours in the pilot symbol before
        double energy = 0; ///< of the pilots in `across`
        int count = 0;     ///< products in `across`

        sums& operator+=(const sums& more);
        /// The pilots' share of the power, in units of what noise alone would give.
        double significance() const;
    };

    explicit pilot_correlator(const cell& served);
    const cell& served() const { return d_cell; }

    /// `grid` is one subframe, in which a symbol starts every `stride` values.
    std::array<sums, 4> measure(const cfloat* grid, int stride, int subframe);

private:
    cell d_cell;
    pilots d_pilots;
    planar_vector<float> d_now, d_before;
};

} // namespace gr::kalmanchan::kernel::lte
