// Turns unsynchronised samples into the OFDM symbols of one cell.
#pragma once

#include "kernels/lte/locked_cell.h"

#include <functional>

namespace gr::kalmanchan::kernel::lte {

/// It has windows searched until a cell is found, and demodulates from the start of that window.
/// Batches without the cell are held back until it returns, or dropped when it is lost.
class cell_follower : public follower
{
public:
    /// Looks at one antenna's window; a position that it gives is counted from the window's start.
    using search =
        std::function<std::optional<found_cell>(const cfloat*, long count, const lock_state& last)>;

    /// `n_prb` is the width of the output.
    cell_follower(double samp_rate, int n_prb, int antennas, double window_s, search find);

    stream_shape shape() const override;
    int push(const std::vector<const void*>& antennas, int offset, int count) override;
    piece next(bool ended) override;
    void start_over() override;
    const lock_state& status() const override { return d_status; }

private:
    static constexpr int misses_to_lose = 4; ///< batches

    struct batch {
        std::vector<cfloat> grids;
        int symbols = 0;
        double window_lead = 0;
    };

    bool acquire(bool ended);
    bool follow(bool ended);
    void start_run(int subframe);
    void keep_from(double sample);

    double d_samp_rate;
    int d_width;
    long d_window;
    double d_context; ///< input samples that a batch reads beyond its ends
    search d_find;
    std::vector<sample_history> d_antennas;
    lock_state d_status;

    long d_search_from = 0;
    int d_failures = 0;
    std::optional<locked_cell> d_cell;

    std::array<batch, misses_to_lose> d_batches;
    int d_held = 0, d_confirmed = 0, d_given = 0;
    long d_held_from = 0;
    bool d_run_is_new = false;
    double d_window_lead = 0; ///< as it was last tagged
    fields d_window_tag{{"lte_window_lead", 0.0}};
};

} // namespace gr::kalmanchan::kernel::lte
