// Tries out a start before the running loop is given up for it.
#pragma once

#include "kernels/single_carrier/decision_loop.h"

namespace gr::kalmanchan::kernel {

/// Data come too close to a shorter word for one sight of it to be proof.
constexpr int shortest_certain = 24;

/// Each trial fits a channel and runs a spare loop from it. The best since begin() is kept.
class loop_trials
{
public:
    /// The data behind a preamble by which a start is judged.
    static constexpr int data_symbols = 48;

    struct outcome {
        fitted_channel channel;
        float evidence = -HUGE_VALF;  ///< the mean, in nats a symbol
        float score = -HUGE_VALF;     ///< by which trials are compared
        double snr_db = 0, omega = 0; ///< at the trial's end
    };

    /// No trial is longer than `longest` symbols, or than a preamble's needs.
    loop_trials(const frame_plan& plan, int phases, int length, int longest = 0);

    int fitted_symbols() const { return d_fit.most_symbols(); }
    /// The rows that a trial of so many symbols reads from its guess's row on.
    int extent(int symbols) const;
    int preamble_extent() const { return extent(d_preamble_symbols); }

    /// The arguments must last while trials are made.
    void begin(const frame_plan& plan, const sample_rows& samples, const link_habits& habits);
    const outcome& best() const { return d_best; }

    /// Tries the preamble at this guess.
    void try_preamble(const channel_guess& guess);
    /// A short preamble leaves the carrier in doubt, and the data behind it decide: tries the last
    /// locked carrier, and those beside the best.
    void try_other_carriers();
    /// Whether the best start is at a preamble. One that does not prove it by its fit alone is
    /// fitted again with the decisions behind it, and must then be read without being told.
    /// That trial must reach this mean evidence.
    bool confirm(float least_lock);
    /// How far the best fit speaks for a preamble, as a log-likelihood in nats.
    float support() const;

    /// Tries guessed symbols, and is judged on the later of `count`.
    void try_symbols(const channel_guess& guess, const std::vector<cfloat>& symbols, int count);

private:
    void run(long told, int count, int first_judged);
    bool has_both_ends();
    bool is_certain();
    float support_of(const fitted_channel& channel) const;
    void keep_if_better(float favour);
    channel_guess guess_from(const fitted_channel& channel, double omega, double deviation);

    const frame_plan* d_plan = nullptr;
    const sample_rows* d_samples = nullptr;
    const link_habits* d_habits = nullptr;
    channel_fit d_fit;
    decision_loop d_loop;
    int d_preamble_symbols; ///< in a preamble's trial
    bool d_is_periodic;     ///< a part of the word can pass for another
    outcome d_trial, d_best;
    planar_vector<float> d_symbols, d_best_symbols;
    std::vector<float> d_evidence, d_profile;
    std::vector<cfloat> d_known;
};

} // namespace gr::kalmanchan::kernel
