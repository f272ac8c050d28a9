// Tracks the channel of every port as a few delay modes, each in a Kalman smoother.
//
// Its modes, smoothers, slope and ICI canceller are those of the tracker for any pilots
// (kernels/ofdm), but not that one's joint update or its windows. LTE's pilots lie on two fixed
// combs that resolve every mode. So a projection does the update, the gains settle and can be held,
// and slow fading can be followed by slot, over seven times as long. The other tracker, with its
// own learner, has 2 to 6 dB more error on these pilots, and knows nothing of transmit diversity.
#pragma once

#include "kernels/lte/detector.h"
#include "kernels/ofdm/mode_basis.h"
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
    float ici_variance = 0; ///< the part of the noise that is worth cancelling, or zero
    ar_model fading;        ///< of a unit-power mode, one step per OFDM symbol

    /// In slow fading the filters take one step per slot, on the mean of its pilots, so that the
    /// same states span seven times as long. Without `interpolation` the fading is not slow.
    ar_model slot_fading;
    std::vector<cfloat> interpolation; ///< [port / 2][symbol of a slot][slot around it]
};

/// Works on symbols `stride` subcarriers wide, with the cell in their middle.
class subspace_tracker
{
public:
    static constexpr int max_modes = ofdm::mode_basis::max_modes, max_tiles = 4;
    static constexpr int interpolation_slots = 11;
    static constexpr int max_lag = 8; ///< subframes

    subspace_tracker(int stride, int max_ports, bool look_ahead);

    /// Starts afresh and without a model; the next subframe has this number in its frame.
    /// window_lead is as in ofdm::ici_canceller.
    void start(const cell& served, int subframe, double window_lead = 0);
    void set_window_lead(double window_lead) { d_detector.set_window_lead(window_lead); }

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
    /// In fast fading there are two: the second is given pilots from which the first one's channel
    /// has cancelled the ICI.
    struct pass {
        pass(int stride, int max_ports);

        std::vector<pilot_row> history;
        ar_bank bank;               ///< its modes are [port][mode], its columns the tiles
        long filtered = 0;          ///< the next subframe
        int complete_subframes = 0; ///< in a row, without an erased pilot
        float noise_share = 1;
    };

    int pilot_symbol(int symbol) const;
    pilot_row& row(pass& of, long subframe, int symbol, int port) const;
    cfloat* kept_symbol(long subframe, int symbol);
    void measure(pass& into, long subframe, int symbol, const cfloat* received);
    void restart(pass& filters, const ar_model& fading, int replay);
    bool add_measurement(pass& to, long subframe, int symbol, int port, float weight);
    bool release_gains_at_erasure(pass& filters, long subframe);
    void hold_or_release_gains(pass& filters, long subframe);
    void hold_settled_slot_gains();
    void filter_symbols(pass& filters, long last);
    void filter_slots(long subframe);
    void clean_pilots(long subframe);
    void smooth_symbols(float* variances);
    void smooth_slots(float* variances);
    void expand(const cfloat* values, int symbols, cfloat* channel) const;
    float error_variance() const;
    int columns() const { return d_first_pass.bank.columns(); }
    int values_per_step() const { return d_cell.ports * d_modes * columns(); }

    int d_stride, d_max_ports;
    bool d_look_ahead;
    cell d_cell;
    pilots d_pilots;
    long d_first = 0, d_pushed = 0, d_read = 0; ///< subframe numbers

    int d_modes = 0;
    bool d_by_slot = false, d_cleans = false;
    std::vector<int> d_tile_starts;
    ofdm::mode_basis d_basis;
    planar_vector<float> d_projection;
    std::vector<float> d_measurement_variance;
    std::vector<cfloat> d_interpolation;
    float d_noise_variance = 0;
    float d_newest_error = 0; ///< of the filters by slot, a subframe ago

    pass d_first_pass, d_second_pass;
    detector d_detector;
    std::vector<cfloat> d_kept;              ///< the recent symbols that have pilots
    std::vector<cfloat> d_channel_and_slope; ///< of one of them: [2][max_ports][stride]
    std::vector<cfloat> d_values;
    std::vector<float> d_variances;
    std::vector<cfloat> d_smoothed; ///< [symbol][port][mode][column]
};

} // namespace gr::kalmanchan::kernel::lte
