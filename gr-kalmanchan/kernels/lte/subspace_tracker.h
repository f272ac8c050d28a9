// Tracks the channel of every port as a few delay modes, each in a Kalman smoother.
#pragma once

#include "kernels/ar_bank.h"
#include "kernels/lte/pilots.h"

#include <vector>

namespace gr::kalmanchan::kernel::lte {

/// The band is cut into equal tiles that share the modes, and so the Kalman gains.
struct subspace_model {
    int modes = 0;
    std::vector<int> tile_starts;            ///< subcarriers, multiples of six
    std::vector<cfloat> basis;               ///< [mode][subcarrier of a tile]
    std::vector<cfloat> projection;          ///< [comb][mode][pilot of a tile]
    std::vector<float> measurement_variance; ///< [comb][mode]
    float noise_variance = 0;
    ar_model fading; ///< of a unit-power mode, one step per OFDM symbol
};

/// Works on symbols `stride` subcarriers wide, with the cell in their middle.
class subspace_tracker
{
public:
    static constexpr int max_modes = 40, max_tiles = 4, max_tile_width = 600;

    subspace_tracker(int stride, int max_ports);

    /// Starts afresh and without a model; the next subframe has this number in its frame.
    void start(const cell& served, int subframe);

    /// A new basis has new states, so the filters run again over the last few subframes.
    void set_model(const subspace_model& model);

    /// Takes the next subframe, [symbol][stride].
    void push(const cfloat* subframe);

    /// The newest subframe (lag 0) or the one before it (lag 1): the channel as
    /// [symbol][max_ports][stride], and each symbol's variance of noise plus channel error.
    void read(int lag, cfloat* channel, float* variances);

private:
    struct pilot_row {
        bool usable;
        std::vector<cfloat> estimates;
    };
    pilot_row& row(long subframe, int symbol, int port);
    void filter(long subframe);
    void hold_or_release_gains(long subframe);

    int d_stride, d_max_ports;
    cell d_cell;
    pilots d_pilots;
    long d_first_subframe = 0, d_next_subframe = 0;
    std::vector<pilot_row> d_history;

    int d_modes = 0, d_tile_width = 0;
    std::vector<int> d_tile_starts;
    planar_vector<float> d_basis, d_projection, d_tile_pilots;
    std::vector<float> d_measurement_variance, d_mode_power;
    float d_noise_variance = 0;

    int d_complete_subframes = 0; ///< in a row, without an erased pilot
    ar_bank d_bank;               ///< its modes are [port][mode], its columns the tiles
    std::vector<cfloat> d_values;
    std::vector<float> d_variances;
};

} // namespace gr::kalmanchan::kernel::lte
