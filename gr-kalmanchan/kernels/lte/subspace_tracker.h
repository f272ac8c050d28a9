// Tracks the channel of every port as a few delay modes, each in a Kalman smoother.
#pragma once

#include "kernels/lte/pilots.h"
#include "kernels/tracking/ar_bank.h"

#include <vector>

namespace gr::kalmanchan::kernel::lte {

/// The band is one tile, or is cut into equal tiles that share the modes and so the Kalman gains.
struct subspace_model {
    int modes = 0;
    std::vector<int> tile_starts;            ///< subcarriers, multiples of six
    std::vector<cfloat> basis;               ///< [mode][subcarrier of a tile]
    std::vector<cfloat> projection;          ///< [comb][mode][pilot of a tile]
    std::vector<float> measurement_variance; ///< [comb][mode]
    float noise_variance = 0;
    ar_model fading; ///< of a unit-power mode, one step per OFDM symbol

    /// In slow fading the filters take one step per slot, on the mean of its pilots, so that the
    /// same states span seven times as long. Without `interpolation` the fading is not slow.
    ar_model slot_fading;
    std::vector<cfloat> interpolation; ///< [port / 2][symbol of a slot][slot around it]
};

/// Works on symbols `stride` subcarriers wide, with the cell in their middle.
class subspace_tracker
{
public:
    static constexpr int max_modes = 40, max_tiles = 4;
    static constexpr int interpolation_slots = 11;
    static constexpr int max_lag = 8; ///< subframes

    subspace_tracker(int stride, int max_ports, bool look_ahead);

    /// Starts afresh and without a model; the next subframe has this number in its frame.
    void start(const cell& served, int subframe);

    /// A new basis has new states, so the filters run again over the recent subframes.
    void set_model(const subspace_model& model);

    /// Takes the next subframe, [symbol][stride].
    void push(const cfloat* subframe);

    /// Subframes pushed but not yet read. Short of the run's end, read() wants 1 + lag() of them.
    int waiting() const { return static_cast<int>(d_pushed - d_read); }
    int lag() const { return d_look_ahead ? max_lag : 0; }

    /// The oldest waiting subframe: the channel as [symbol][max_ports][stride], of which only the
    /// cell's ports and subcarriers are written, and each symbol's variance of noise plus error.
    void read(cfloat* channel, float* variances);

private:
    struct pilot_row {
        bool usable;
        planar_vector<float> estimates;
    };
    pilot_row& row(long subframe, int symbol, int port);
    bool add_measurement(long subframe, int symbol, int port, float weight);
    void hold_or_release_gains(long subframe);
    void filter_symbols(long subframe);
    void filter_slots(long subframe);
    void smooth_symbols(int lag, float* variances);
    void smooth_slots(float* variances);
    float error_variance() const;
    int values_per_step() const { return d_bank.modes() * d_bank.columns(); }

    int d_stride, d_max_ports;
    bool d_look_ahead;
    cell d_cell;
    pilots d_pilots;
    long d_first = 0, d_pushed = 0, d_filtered = 0, d_read = 0; ///< subframe numbers
    std::vector<pilot_row> d_history;

    int d_modes = 0, d_tile_width = 0;
    bool d_by_slot = false;
    std::vector<int> d_tile_starts;
    planar_vector<float> d_basis, d_projection;
    std::vector<float> d_measurement_variance, d_mode_power;
    std::vector<cfloat> d_interpolation;
    float d_noise_variance = 0;

    int d_complete_subframes = 0; ///< in a row, without an erased pilot
    ar_bank d_bank;               ///< its modes are [port][mode], its columns the tiles
    std::vector<cfloat> d_values;
    std::vector<float> d_variances;
    std::vector<cfloat> d_smoothed; ///< [symbol][port][mode][column]
};

} // namespace gr::kalmanchan::kernel::lte
