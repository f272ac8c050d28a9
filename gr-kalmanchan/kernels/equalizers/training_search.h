// Finds the paths of a channel around the place where a training sequence is said to start.
#pragma once

#include "kernels/core/common.h"

#include <vector>

namespace gr::kalmanchan::kernel {

/// y((n sps) + first + phase) gain = sum_l taps[phase][l] x(n - l) + noise
struct found_channel {
    int first = 0;
    float gain = 1; ///< gives the samples unit power
    std::vector<cfloat> taps;
    float noise = 1; ///< the share of the power that the taps leave unexplained
    float error = 1; ///< the variance of a tap
};

/// Matching pursuit over the delays within `reach` samples either way, which a short sequence could
/// not all resolve by least squares. Then a window of `length` symbols is laid over the paths.
class training_search
{
public:
    training_search(const std::vector<cfloat>& training, int sps, int length, int reach);

    /// The samples that it reads before the place, and the window may start so far either way.
    int margin() const { return d_reach + d_length * d_sps; }
    /// The samples that it reads from the place on.
    int extent() const { return d_used * d_sps + d_reach; }

    const found_channel& search(const cfloat* place);

private:
    float pursue();
    int place_window() const;

    int d_sps, d_length, d_reach;
    std::vector<cfloat> d_training;
    int d_used = 0; ///< the symbols that it correlates with
    float d_energy = 0;
    std::vector<cfloat> d_overlaps; ///< of the sequence with itself, by lag in symbols
    std::vector<cfloat> d_samples, d_correlations, d_paths;
    found_channel d_found;
};

} // namespace gr::kalmanchan::kernel
