// Learns what a link is like from a locked loop: how fast it fades, and how steady its carrier is.
#pragma once

#include "kernels/single_carrier/fading_ladder.h"

namespace gr::kalmanchan::kernel {

/// Levels of the mean evidence, in nats a symbol. Right QPSK decisions give 0.16 at 4 dB, 0.5 at
/// 7 dB and 1 at 10 dB; noise and wrong taps give less than 0.
constexpr float faint_lock = 0.15F, fair_lock = 0.3F, firm_lock = 0.9F;

/// Each rung's recent misfit over the best one's, in nats.
class ladder_costs
{
public:
    /// Without evidence, the rung `guess` wins.
    explicit ladder_costs(int guess);

    /// `memory` counts these calls.
    void add(const std::array<float, rungs>& misfits, float memory);
    /// Gives up most of the evidence.
    void doubt();
    int cheapest() const { return d_cheapest; }

private:
    std::array<float, rungs> d_costs{};
    int d_guess, d_cheapest;
};

/// It outlives a restart.
struct link_habits {
    explicit link_habits(int phases);

    ladder_costs fading, walk;
    float colour;
    int lessons = 0; ///< the steps that have taught it since the last start, up to a few
    /// In rad a symbol: the last carrier, and by how much it has differed from one start to the
    /// next.
    double omega = 0, omega_deviation;
};

class link_learner
{
public:
    explicit link_learner(const loop_sizes& n) : d_ladder(n.phases * n.pitch), d_habits(n.phases) {}

    const link_habits& habits() const { return d_habits; }

    /// `noise` is the share of the samples that the start's fit leaves.
    void start(const link_habits& habits, float noise);
    /// After each step, with its mean evidence, and its outputs' error times the taps' energy.
    void observe(const loop_state& loop, float evidence, float output_noise);
    /// The taps have been renumbered.
    void interrupt() { d_ladder_runs = false; }

private:
    void learn_carrier(const loop_state& loop);
    void learn_fading(const loop_state& loop);

    fading_ladder d_ladder;
    link_habits d_habits;
    double d_last_omega = 0; ///< the habit at the start
    int d_pause = 0;         ///< good steps still to pass before it learns again
    bool d_ladder_runs = false, d_has_compared = false;
};

} // namespace gr::kalmanchan::kernel
