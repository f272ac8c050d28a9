// Finds the paths of a channel around the place where a training sequence is said to start.
#pragma once

#include "kernels/single_carrier/channel_fit.h"
#include "kernels/single_carrier/frame_plan.h"

namespace gr::kalmanchan::kernel {

/// Matching pursuit over the delays within a window's length either way, which a short sequence
/// could not all resolve by least squares. Then the window is laid over the paths. preamble_search
/// tests every place, and so can afford only a short channel.
class training_search
{
public:
    /// It correlates with at most `most_symbols` of the plan's word.
    training_search(const frame_plan& plan, int sps, int length, int most_symbols);

    /// The rows by which a training may miss its place, either way.
    int reach() const { return d_reach / d_sps; }

    /// Takes the samples around this row. Returns false for silence.
    bool read(const sample_rows& samples, long row);
    /// The carrier, in rad a symbol, at which the strongest paths show best.
    double likeliest_omega(double most);
    /// Returns false if no path stands out at this carrier. The profile lasts until the next call.
    bool locate(double omega, channel_guess& guess);

private:
    void turn_back(double omega);
    void correlate(int count);
    bool pursue();
    int place_window() const;

    int d_sps, d_length, d_reach; ///< the reach is in samples
    int d_first;                  ///< the word's place in the training
    std::vector<cfloat> d_training;
    int d_used = 0; ///< the symbols that it correlates with
    float d_energy = 0;
    long d_row = 0;
    std::vector<cfloat> d_overlaps; ///< of the sequence with itself, by lag in symbols
    std::vector<cfloat> d_heard, d_samples, d_correlations, d_paths;
    std::vector<float> d_strengths, d_profile;
};

} // namespace gr::kalmanchan::kernel
