// The single-carrier equalizer's loop: equalize, decide, track, and cancel what interference is
// left.
#pragma once

#include "kernels/chip/chip_kalman.h"
#include "kernels/equalizers/alphabet.h"
#include "kernels/equalizers/symbol_rows.h"
#include "kernels/equalizers/tap_tracker.h"
#include "kernels/equalizers/training_search.h"

namespace gr::kalmanchan::kernel {

/// A step takes one block of symbols. The chip Kalman filter equalizes it with predicted taps, the
/// soft decisions correct the taps, and the block before it is put out, cleared of its neighbours.
class decision_loop
{
public:
    /// How a block stands to the last training sequence.
    struct training_place {
        long index;    ///< in the sequence, of the block's first symbol
        bool on_trial; ///< the symbols are only compared with the sequence
    };
    /// The steps after start() that come before the training sequence.
    static constexpr int run_up = 2;

    decision_loop(const std::vector<cfloat>& constellation,
                  const std::vector<cfloat>& training,
                  int sps,
                  int length,
                  model_ladder ladder);

    int block() const { return d_block; }
    /// The symbols' worth of samples that a step reads.
    int extent() const { return d_block + d_filter.delay(); }
    /// At the scale of a unit-power constellation.
    const std::vector<cfloat>& training() const { return d_training; }

    void start(const found_channel& channel);
    /// `samples` starts at the window of the block's first symbol. Returns the squared errors of
    /// the decisions on trial.
    float step(const cfloat* samples, training_place place, cfloat* symbols, float* variances);

    bool locked() const;
    /// Whether the paths keep clear of the window's ends.
    bool well_placed() const;
    double snr_db() const;
    /// In cycles per symbol.
    double doppler() const { return d_tracker.doppler() / d_block; }

private:
    void equalize(const cfloat* samples);
    float decide(training_place place);
    void track();
    float cancel(cfloat* gradient);
    void put_out(cfloat* symbols, float* variances);

    alphabet d_alphabet;
    std::vector<cfloat> d_training;
    int d_sps, d_length, d_block;
    chip_kalman d_filter;
    tap_tracker d_tracker;

    float d_gain = 1;
    float d_misfit = 1, d_noise = 1; ///< residual powers, before and after the taps' update
    int d_steps = 0;                 ///< since the start, up to a few
    int d_quiet = 0;                 ///< steps in a row without a signal
    bool d_lapsed = true;            ///< the signal has been away too long to trust the taps

    std::vector<cfloat> d_samples, d_channels, d_taps, d_slopes, d_measured, d_chips;
    std::vector<float> d_noises, d_variances;
    /// Of the last block and this one.
    planar_vector<float> d_symbols, d_residuals, d_matched;
    std::vector<float> d_doubts;
    std::vector<cfloat> d_last_taps;
};

} // namespace gr::kalmanchan::kernel
