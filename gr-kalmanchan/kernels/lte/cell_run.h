// One unbroken run of a cell's subframes, from where it was found to where it is lost.
#pragma once

#include "kernels/lte/locked_cell.h"
#include "kernels/lte/shared_buffers.h"

#include <array>

namespace gr::kalmanchan::kernel::lte {

/// Batches without the cell are held back until it returns, or dropped when it is lost.
class cell_run
{
public:
    static constexpr int misses_to_lose = 4; ///< batches

    struct batch {
        shared_buffer grids; ///< [antenna][symbol][subcarrier]
        int symbols = 0, subframe = 0;
        double start = 0; ///< in input samples
        double window_lead = 0;
        bool is_first = false;
    };

    /// The cell may begin later than it was found, up to the sample `begins_by`.
    cell_run(found_cell found, int antennas, long begins_by);

    const locked_cell& cell() const { return d_cell; }
    bool has_begun() const { return d_has_begun; }
    bool is_over() const { return d_is_over; }
    /// The first sample that is not known to hold the cell.
    double unconfirmed_from() const;
    double next_batch_end() const;

    /// Demodulates the next `count` subframes. Call it only when `take` has nothing.
    void advance(const std::vector<sample_history>& antennas, int count);
    /// The next batch that is confirmed, if any. Valid until `advance`, but its grids stay as they
    /// are for as long as they are held.
    const batch* take();

private:
    locked_cell d_cell;
    long d_begins_by;
    bool d_has_begun = false, d_is_over = false;
    shared_buffers d_grids{misses_to_lose + 1};
    std::array<batch, misses_to_lose> d_batches;
    int d_held = 0, d_confirmed = 0, d_given = 0;
};

} // namespace gr::kalmanchan::kernel::lte
