// One cell at a time, as the synchronizer block gives it.
#pragma once

#include "kernels/lte/cell_watcher.h"

namespace gr::kalmanchan::kernel::lte {

class cell_follower : public follower
{
public:
    /// `n_prb` is the width of the output.
    cell_follower(
        double samp_rate, int n_prb, int antennas, double window_s, cell_watcher::search find);

    stream_shape shape() const override;
    int push(const std::vector<const void*>& antennas, int offset, int count) override;
    piece next(bool ended) override;
    void start_over() override;
    const lock_state& status() const override { return d_status; }

private:
    void start_run(const found_cell& cell, const cell_run::batch& first);

    double d_samp_rate;
    int d_width;
    cell_watcher d_watcher;
    lock_state d_status;
    double d_window_lead = 0; ///< as it was last tagged
    fields d_window_tag{{"lte_window_lead", 0.0}};
};

} // namespace gr::kalmanchan::kernel::lte
