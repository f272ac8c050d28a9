#include "kernels/single_carrier/link_learner.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::kalmanchan::kernel {

namespace {
// Until it knows better: 6e-4 cycles a symbol, a walk of 0.8 degrees, and a matched filter's noise.
constexpr int usual_fading = 4, usual_walk = 4;
constexpr float usual_phase_overlap = 0.8F;
// In rad a symbol. A loop pulls in from the first; its own estimate wanders by the second.
constexpr double largest_deviation = 0.005, least_deviation = 2e-4;
constexpr double deviation_memory = 3;                                      // starts
constexpr float walk_memory = 128, fading_memory = 256, colour_memory = 64; // steps
// Ages in symbols: the fit's errors have gone, and the carrier is known better than the fit had it.
constexpr int settled_taps = 32, settled_carrier = 256;
constexpr int pause_steps = 1; // a burst's first step can look good by chance
// In nats. No rung falls further behind, so a link that changes is soon followed.
constexpr float largest_lead = 80;
// A frame at 10 dB should give at least so many steps to learn from.
constexpr int fewest_lessons = 6;
constexpr float clear_signal = 0.1F;
constexpr float doubting_memory = 1.5F; // a third of the evidence stays
// A step's estimate of a tap also holds the other taps' errors.
constexpr float ladder_margin = 1.6F;
constexpr float worst_miss = 2; // over the best rung's, that still counts in full
} // namespace

ladder_costs::ladder_costs(int guess) : d_guess(guess), d_cheapest(guess) { doubt(); }

void ladder_costs::doubt()
{
    std::array<float, rungs> distances{};
    for (int rung = 0; rung < rungs; ++rung)
        distances[rung] = std::abs(rung - d_guess);
    add(distances, doubting_memory);
}

void ladder_costs::add(const std::array<float, rungs>& misfits, float memory)
{
    for (int rung = 0; rung < rungs; ++rung)
        d_costs[rung] += misfits[rung] - d_costs[rung] / memory;
    d_cheapest =
        static_cast<int>(std::min_element(d_costs.begin(), d_costs.end()) - d_costs.begin());
    const float least = d_costs[d_cheapest];
    for (float& cost : d_costs)
        cost = std::min(largest_lead, cost - least);
}

link_habits::link_habits(int phases)
    : fading(usual_fading), walk(usual_walk), colour(1 + usual_phase_overlap * (phases - 1)),
      omega_deviation(largest_deviation)
{
}

void link_learner::start(const link_habits& habits, float noise)
{
    d_habits = habits;
    d_last_omega = d_habits.omega;
    // A model that is far too slow loses each frame before it can learn better.
    if (std::exchange(d_habits.lessons, 0) < fewest_lessons && noise < clear_signal) {
        d_habits.fading.doubt();
        d_habits.walk.doubt();
    }
    d_pause = 0;
    d_ladder_runs = d_has_compared = false;
}

void link_learner::observe(const loop_state& loop, float evidence, float output_noise)
{
    if (loop.age <= settled_taps)
        return;
    // Wrong decisions look like a fast channel, and a faster model would make more of them.
    const bool is_good = loop.lock > fair_lock && evidence > fair_lock;
    if (!is_good || d_pause > 0) {
        d_pause = is_good ? d_pause - 1 : pause_steps;
        d_ladder_runs = false;
        return;
    }
    const float colour = std::clamp<float>(output_noise / loop.misfit, 1, loop.n.phases);
    d_habits.colour += (colour - d_habits.colour) / colour_memory;
    d_habits.lessons = std::min(d_habits.lessons + 1, fewest_lessons);
    learn_carrier(loop);
    learn_fading(loop);
}

void link_learner::learn_carrier(const loop_state& loop)
{
    std::array<float, rungs> misfits{};
    for (int rung = 0; rung < rungs; ++rung)
        misfits[rung] = std::log(loop.phases.misfit[rung]);
    d_habits.walk.add(misfits, walk_memory);

    d_habits.omega = loop.phases.slope[loop.phase_rung];
    if (loop.age > settled_carrier && !std::exchange(d_has_compared, true)) {
        const double change = std::min(std::abs(d_habits.omega - d_last_omega), largest_deviation);
        const double before = std::pow(d_habits.omega_deviation, 2);
        const double now = change * change + least_deviation * least_deviation;
        d_habits.omega_deviation = std::sqrt(before + (now - before) / deviation_memory);
    }
}

void link_learner::learn_fading(const loop_state& loop)
{
    if (!std::exchange(d_ladder_runs, true)) {
        d_ladder.restart(loop.taps);
        return;
    }
    auto misses = d_ladder.observe(loop.measured_taps, loop.misfit * ladder_margin, loop.priors);
    // Against the best rung's, so that a step with wrong decisions weighs no more than another.
    const float least = *std::min_element(misses.begin(), misses.end()) + 1e-6F * loop.level;
    for (float& miss : misses)
        miss = loop.n.length * std::min(worst_miss, miss / least - 1);
    // The fastest rung can bend its taps to wrong decisions, and so keep up a weak lock on
    // anything.
    if (loop.lock < firm_lock)
        misses.back() = loop.n.length * worst_miss;
    d_habits.fading.add(misses, fading_memory);
}

} // namespace gr::kalmanchan::kernel
