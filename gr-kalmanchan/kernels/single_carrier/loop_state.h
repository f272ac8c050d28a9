// The state of decision_loop, which its SIMD code shares with its housekeeping.
#pragma once

#include "kernels/single_carrier/frame_plan.h"

#include <array>

namespace gr::kalmanchan::kernel {

constexpr int step_symbols = max_lanes, most_phases = 16, rungs = 8;
/// Symbols that share their taps. It is the unit of time of the taps' filters.
constexpr int tap_symbols = 4;

/// Of a symbol, so that one bad one does not outweigh many good ones.
constexpr float least_evidence = -2;

/// Sample (n, phase) is exp(j theta(n)) sum_k h[phase][k] s(n - k) + noise. Those of one n are a
/// row.
struct loop_sizes {
    int phases; ///< samples in a row
    int length; ///< taps in a phase
    int size;   ///< symbols in the symbol filter
    int pitch;  ///< `size`, in whole vectors
};

/// bend' = kept bend - spring slope + noise of the variance `drive` times the tap's power. It has a
/// pole at 0 Hz, for a steady path, and two near the edges of a Doppler spectrum.
struct tap_model {
    float kept = 1, spring = 0, drive = 0;
};

/// Independent Kalman filters, each of a tap's value and its first two differences.
struct tap_bank {
    explicit tap_bank(int count)
        : value(count), slope(count), bend(count), vv(count), vs(count), vb(count), ss(count),
          sb(count), bb(count)
    {
    }

    planar_vector<float> value, slope, bend;
    aligned_vector<float> vv, vs, vb, ss, sb, bb; ///< the covariance
};

/// A Kalman filter of the carrier's angle and its slope for each rung of a ladder of random walks.
struct phase_bank {
    using by_rung = std::array<float, max_lanes>;
    by_rung angle{}, slope{}, aa{}, as{}, ss{};
    by_rung walk{};   ///< what each symbol adds to `aa`
    by_rung misfit{}; ///< of a step, as a product
};

/// The symbol of age k has the slot slots[head + k], so ageing moves nothing across lanes.
struct symbol_filter_state {
    explicit symbol_filter_state(const loop_sizes& n)
        : slots(2 * n.size), covariance(n.size * n.pitch), mean(n.pitch),
          gains((n.phases + 1) * n.pitch), crosses(n.phases * n.pitch),
          channel(n.phases * 3 * n.pitch), diagonal(n.pitch)
    {
        for (int k = 0; k < 2 * n.size; ++k)
            slots[k] = k % n.size;
    }

    int head = 0;
    std::vector<int> slots;
    planar_vector<float> covariance; ///< [column][row]; it still lacks the corrections by `gains`
    planar_vector<float> mean;
    planar_vector<float> gains;   ///< P h* of each phase, then the decided symbol's column
    planar_vector<float> crosses; ///< scratch: the next gains
    planar_vector<float> channel; ///< [phase][age], twice over
    aligned_vector<float> diagonal;
    std::array<float, most_phases + 1> weights{}; ///< P -= weight gain gain^H
};

/// Each array runs backwards in time: the rows that only the symbol filter has seen, this step's,
/// and earlier ones. A window of symbols then lies as the taps do.
struct loop_history {
    explicit loop_history(const loop_sizes& n)
        : span(3 * n.pitch + 2 * step_symbols), samples(n.phases * span), angles(span), heard(span),
          symbols(span), matched(span), doubts(span), evidence(span)
    {
    }

    int span;
    // By row: the samples turned back by `angles`, and 0 in `heard` where they are missing.
    planar_vector<float> samples;
    aligned_vector<float> angles, heard;
    // By symbol: soft decisions, the matched filter's view of the residual, and their variances.
    planar_vector<float> symbols, matched;
    aligned_vector<float> doubts, evidence;
};

/// The taps of the present few rows, and those rows' sums for their filters, each over the variance
/// of its error.
struct held_taps {
    explicit held_taps(const loop_sizes& n)
        : taps(n.phases * n.pitch), pulls(n.phases * n.pitch), shares(n.pitch), doubts(n.pitch)
    {
    }

    planar_vector<float> taps;
    planar_vector<float> pulls;           ///< error conj(symbol)
    aligned_vector<float> shares, doubts; ///< the symbols' powers and variances
};

struct loop_state {
    explicit loop_state(const loop_sizes& sizes)
        : n(sizes), filter(n), history(n), held(n), taps(n.phases * n.pitch),
          priors(n.phases * n.pitch), weights(n.phases * n.pitch), measured_taps(n.phases * n.pitch)
    {
    }

    loop_sizes n;
    symbol_filter_state filter;
    loop_history history;
    held_taps held;
    tap_bank taps; ///< [phase][tap]
    phase_bank phases;
    tap_model model;
    /// By tap. The power that its tracker allows for, and its weight in the channel: every tap is
    /// tracked as if it might gain a path, but those that show only noise are left out.
    aligned_vector<float> priors, weights;

    long place = 0;       ///< in its frame, of the next symbol to decide
    long told = 0;        ///< the symbols of the preamble that it takes as known
    int age = 0;          ///< symbols since the start, up to a few hundred; negative in the run-up
    int sure_symbols = 0; ///< in a row without any doubt, up to a window of them
    int phase_rung = 0;
    bool looks_ahead = false; ///< the phase crosses the filter's lag on tentative decisions
    bool skips_row = false;   ///< the window has just moved a row later
    float gain = 1;           ///< on the samples
    float level = 1;          ///< the taps' mean energy
    float misfit = 1;         ///< the power that predicted taps leave in a sample
    float noise = 1;          ///< the same, less the taps' own errors
    float colour = 1;         ///< the noise behind the matched filter, over what white noise gives
    float lock = 0;           ///< the mean evidence

    // Summed over a step.
    planar_vector<float> measured_taps;
    float heard_energy = 0;
};

/// Takes `step_symbols` rows, or one more with `skips_row`, and decides as many symbols.
void run_symbols(loop_state& state, const frame_plan& plan, const cfloat* samples);

} // namespace gr::kalmanchan::kernel
