// The single-carrier loop: it equalizes, decides, and follows the taps, the carrier and the clock.
#pragma once

#include "kernels/single_carrier/channel_fit.h"
#include "kernels/single_carrier/link_learner.h"

namespace gr::kalmanchan::kernel {

/// One step's output, at the scale of a unit-power constellation.
struct symbol_step {
    std::array<float, step_symbols> re, im, variances, evidence;
};

/// A symbol Kalman filter runs ahead on predicted taps. Its oldest symbol is decided, and the row
/// that this completes corrects the phase and the taps. A symbol is put out once all its rows have
/// passed, cleared of its neighbours. The window moves by a row when the paths drift in it.
class decision_loop
{
public:
    decision_loop(int phases, int length, const frame_plan& plan);

    const loop_sizes& sizes() const { return d_state.n; }
    /// The rows by which a started loop may read before the window of symbol 0.
    int run_up() const { return round_up(sizes().size - 1, step_symbols); }
    /// The rows that it needs beyond the start of a symbol's window to put that symbol out.
    int reach() const { return sizes().size + sizes().length + step_symbols + 1; }

    /// At symbol 0 of a frame, of whose preamble it is told so many symbols.
    void start(const fitted_channel& channel, const link_habits& habits, long told);
    /// A frame began at this place of the present one. The loop is told the rest of its preamble.
    void begin_frame(long place, long told);

    /// A step reads from this row on, and at most `step_symbols` + 1 of them.
    long next_row() const { return d_row; }
    /// In its frame, of the next symbol to come out.
    long next_place() const { return d_state.place - (sizes().length - 1); }
    /// The row at which the window of the symbol at place 0 would now start.
    long frame_row() const
    {
        return d_row + d_state.skips_row - (sizes().size - 1) - d_state.place;
    }
    void step(const frame_plan& plan, const cfloat* samples, symbol_step& output);

    /// False once its numbers have overflowed.
    bool is_sound() const;
    float lock() const { return d_state.lock; }
    const link_habits& habits() const { return d_learner.habits(); }
    double snr_db() const;
    /// The carrier, in rad a symbol.
    double omega() const { return d_state.phases.slope[d_state.phase_rung]; }
    /// Its phase's walk, in degrees RMS a symbol.
    double walk_deg() const;
    /// In cycles a symbol.
    double doppler() const { return fading_ladder::dopplers[habits().fading.cheapest()]; }
    /// The taps' mean powers, by symbol of delay.
    const std::vector<float>& profile() const { return d_profile; }
    /// The channel's response at the samples' scale and spacing: `length` times `phases` values.
    void response(float scale, cfloat* taps) const;

private:
    void put_out(symbol_step& output);
    void follow_powers();
    void apply_models();
    int wanted_move() const;
    void move_window(int move);
    void age_history(int move);

    loop_state d_state;
    link_learner d_learner;
    /// By tap. The recent powers; and by delay, over a long time.
    aligned_vector<float> d_powers;
    std::vector<float> d_profile, d_edge_costs;
    long d_row = 0, d_steps = 0;
    float d_energy = 1, d_last_energy = 1; ///< of the taps, after this step and the last
    float d_mean_level = 1;                ///< their energy over many fades
    float d_output_noise = 1;              ///< an output's error times the taps' energy
};

} // namespace gr::kalmanchan::kernel
