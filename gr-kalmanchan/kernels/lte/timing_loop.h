// Holds the channel's delays still while the sample clock drifts.
#pragma once

#include "kernels/core/fft.h"
#include "kernels/lte/pilots.h"

namespace gr::kalmanchan::kernel::lte {

/// Fading swings the mean delay by hundreds of nanoseconds, and a loop on that would shake every
/// path by more than the tracker's modes allow. The peaks of the delay profile stay put. So this
/// loop aligns the profile with its own past, and heeds the mean only when it strays.
///
/// All lengths are in base samples.
class timing_loop
{
public:
    explicit timing_loop(const cell& served);

    /// A slow loop need not measure every batch.
    bool wants_profile() const;
    /// Adds a symbol, numbered within its frame, to the batch's delay profile.
    void add_symbol(const cfloat* subcarriers, int symbol);

    /// That profile's power at each delay, from zero round.
    const std::vector<double>& powers() const { return d_powers; }

    struct correction {
        double slide;  ///< how much later the next batch should end
        double longer; ///< how much longer every batch should be
    };
    /// Ends the batch. The gains are those of a least-squares line.
    correction steer(double mean_delay);

private:
    void add_comb(const cfloat* subcarriers, int symbol, int comb);
    double measure_shift();
    /// What moves bin `k` of a profile's transform earlier by a delay.
    cfloat advance(int k, double by) const;

    cell d_cell;
    pilots d_pilots;
    planar_vector<float> d_estimates;
    std::vector<float> d_window;
    fft d_forward, d_backward;
    double d_bin;
    std::vector<double> d_profile, d_powers;
    std::vector<cfloat> d_usual; ///< the mean profile's transform
    double d_memory, d_mean_delay = 0, d_last_shift = 0;
    long d_batches = 0, d_profiles = 0;
};

} // namespace gr::kalmanchan::kernel::lte
