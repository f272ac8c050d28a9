// The arithmetic on each element of an OFDM symbol: combining, deciding, and weighing the result.
#pragma once

#include "kernels/ofdm/frame.h"

#include <array>

namespace gr::kalmanchan::kernel::ofdm {

/// One antenna's row of a frame, with its noise by carrier.
struct branch {
    const cfloat *clean, *channel;
    const float *doubt, *ici, *noise;
};

struct symbol_view {
    /// `noises` is [antenna][carrier].
    symbol_view(const frame& from, int symbol, const rows_of<float>& noises);

    const symbol_plan* plan;
    const symbol_alphabet* alphabet;
    int width, antennas;
    std::array<branch, frame::max_antennas> branches{};
};

/// What each element says of each antenna's channel, as joint_update takes it: [antenna][carrier].
/// For data it is the likelihood's gradient at the branch's channel, over the Fisher information
/// of the alphabet at that SNR. So points that are too dense to decide add nothing.
void weigh_elements(const symbol_view& symbol,
                    rows_of<float>& weights,
                    rows_of<cfloat>& weighted_channel);

/// Rows for the results of detect_elements. Either pair may be null.
struct detection {
    cfloat* symbols; ///< unbiased, from all antennas by maximal ratio
    float* variances;
    cfloat* mean; ///< what was sent, as far as it can be told
    float* spread;
};
void detect_elements(const symbol_view& symbol, const detection& found);

/// The variance of the ICI that is left when `found.mean` has been cancelled out to `reach`.
/// `scratch` has leak_margin spare zeros at each end.
constexpr int leak_margin = max_lanes;
void ici_left(
    const cfloat* slope, const detection& found, int width, int reach, float* scratch, float* ici);

/// Sums by carrier that show an antenna's noise.
struct error_sums {
    explicit error_sums(int width);
    void clear();

    aligned_vector<float> errors, freedom; ///< their ratio is the noise
    /// Of the power received less that expected, which shows a tone too strong for decisions.
    aligned_vector<float> surplus, surplus_squared;
    int symbols = 0;
};
/// Of one symbol's trusted elements: the sum of their squared errors over their variances.
struct misfit {
    float sum = 0, count = 0;
};
/// `fitted_data` says whether decisions went into the channel, which then follows their noise.
misfit sum_errors(const symbol_view& symbol,
                  int antenna,
                  const detection& found,
                  bool fitted_data,
                  error_sums& sums);

} // namespace gr::kalmanchan::kernel::ofdm
