// The extended Kalman filter of Dai et al. 2012, repaired so that it keeps lock.
#pragma once

#include "kernels/lte/equalizer.h"
#include "kernels/lte/joint_ekf.h"

#include <vector>

namespace gr::kalmanchan::kernel::lte {

/// Each port and tile has two filters. Only pilots update the anchor. Soft decisions update a
/// copy, which every pilot symbol replaces, so a wrong decision cannot last. The channel must have
/// a power of about one.
class anchored_ekf
{
public:
    /// basis is [mode][subcarrier of a tile].
    anchored_ekf(const cell& served,
                 const std::vector<int>& tile_starts,
                 const std::vector<cfloat>& basis,
                 int modes);

    const cell& served() const { return d_cell; }

    /// Takes one OFDM symbol, numbered in its frame, and gives its channel [port][subcarrier].
    /// `bits` is the payload's bits per symbol, or 0 to make no decisions on it. Returns the
    /// variance of the channel's error.
    float track(int symbol, const cfloat* received, float noise, int bits, cfloat* channel);

    /// A tile's arrays, in rows padded to whole vectors.
    struct workspace {
        int modes, width, row;
        planar_vector<float> basis;
        planar_vector<float> scores;   ///< conj(x) (y - h x) / variance
        aligned_vector<float> weights; ///< |x|^2 / variance
        planar_vector<float> weighted, response;
        aligned_vector<float> errors;
        std::vector<cdouble> information, score;
    };

private:
    struct filter_pair {
        int port, start;
        joint_ekf anchor, copy;
        int symbols_unanchored = 0;
    };
    void follow_pilots(
        filter_pair& filters, int symbol, const cfloat* received, float noise, cfloat* channel);
    void decide(int symbol, const cfloat* received, const cfloat* channel, float noise, int bits);
    void write_channel(const filter_pair& filters, const joint_ekf& filter, cfloat* channel);
    void update(joint_ekf& filter);

    cell d_cell;
    pilots d_pilots;
    equalizer d_equalizer;
    workspace d_work;
    std::vector<filter_pair> d_filters;
    planar_vector<float> d_pilot_estimates;
    std::vector<cfloat> d_symbols, d_sent, d_residuals;
    std::vector<float> d_errors, d_spreads, d_weights; ///< d_errors is [port][subcarrier]
};

} // namespace gr::kalmanchan::kernel::lte
