// The sums that RSRP and RSRQ are read from (TS 36.214 clauses 5.1.1 and 5.1.3).
#pragma once

#include "kernels/core/fft.h"
#include "kernels/lte/pilots.h"

#include <vector>

namespace gr::kalmanchan::kernel::lte {

/// Over the symbols with port 0's pilots.
struct pilot_sums {
    std::vector<double> profile; ///< the pilots' power by delay; its mean is their mean power
    double total = 0;            ///< the symbols' whole energy, per resource block
    int symbols = 0;
};

class pilot_power
{
public:
    /// Bit n of `downlink` is set if subframe n counts.
    pilot_power(const cell& served, unsigned downlink);

    const cell& served() const { return d_cell; }

    /// Adds `count` subframes of symbols `stride` wide, with the cell in their middle. The pilots
    /// are read from `rest`: the same grid, or that without a stronger cell's pilots.
    void add(const cfloat* grid, const cfloat* rest, int stride, int count, int subframe);
    /// What was added since the last call.
    pilot_sums take();

private:
    struct heard_symbol {
        float level, total;
    };

    cell d_cell;
    unsigned d_downlink;
    pilots d_pilots;
    std::vector<float> d_window;
    fft d_to_delays;
    planar_vector<float> d_estimates;
    std::vector<heard_symbol> d_heard;
    std::vector<cfloat> d_rows; ///< their estimates
    std::vector<float> d_levels;
    pilot_sums d_sums;
};

} // namespace gr::kalmanchan::kernel::lte
