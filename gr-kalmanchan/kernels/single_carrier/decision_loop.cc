#include "kernels/single_carrier/decision_loop.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numeric>
#include <utility>

namespace gr::kalmanchan::kernel {

namespace {
// The filter's least size. More lag gets over spectral nulls better, but predicts the taps further.
constexpr int least_size = 10, least_dense_size = 12;
// The phase's walks, in degrees RMS a symbol. From the fifth on, the lag loses too much of it.
constexpr std::array<double, rungs> walks_deg{0.025, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 6.4};
constexpr int first_fast_walk = 4;

// The optimum of the memories and shares below is flat. They were chosen on three Rayleigh paths
// from 6 to 40 dB, and on measured shortwave channels. Memories are in steps.
constexpr float power_memory = 16, profile_memory = 48, level_memory = 400, spin_memory = 32;
constexpr float output_memory = 6, lock_memory = 2.5F;
// Of the taps' mean energy, shared among them: any may gain a path, or hold one that was in a fade
// at the start. That mean outlasts a fade of them all, up to this ratio.
constexpr float shared_prior = 0.16F, deepest_fade = 30;
// For each tap at the start: its share of the energy for moving, and for the fit's own error.
constexpr float starting_prior = 0.03F, starting_error = 1e-4F;
constexpr float starting_doubt_share = 0.25F; // of a tap's error, that counts as its power
// A tap counts from this many times its error's variance. One that has just come up counts at once,
// by its present power over the second number.
constexpr float clear_tap = 1.5F, rising_tap = 2;
constexpr float widest_error = 0.1F;     // of the energy: silence would let a tap's grow for ever
constexpr float matched_loading = 0.01F; // of the noise: bounds the gain in a deep fade
constexpr float least_misfit = 1e-6F;    // of the taps' energy
constexpr float quiet_share = 0.1F;      // of what the taps would deliver: nothing is being sent
constexpr float coasting_damping = 0.8F; // of the taps' motion, in each step without a lock

// The window moves when that leaves this share of the power's cost, which is its distance from the
// ideal place to the fourth. That place lies before the middle, since echoes trail.
constexpr float worth_moving = 0.6F, ideal_place = 0.47F;
constexpr int steps_between_moves = 4;
constexpr int most_missing = 3;       // rows in a step that still gives evidence
constexpr int counted_symbols = 1000; // more than any age that is tested

loop_sizes sizes_for(int phases, int length, const frame_plan& plan)
{
    const bool dense = plan.payload().points.size() > 4;
    const int size = std::max(length, dense ? least_dense_size : least_size);
    return {phases, length, size, round_up(size, max_lanes)};
}

auto means_of(tap_bank& bank)
{
    return std::array{&bank.value.re,
                      &bank.value.im,
                      &bank.slope.re,
                      &bank.slope.im,
                      &bank.bend.re,
                      &bank.bend.im};
}

auto covariances_of(tap_bank& bank)
{
    return std::array{&bank.vv, &bank.vs, &bank.vb, &bank.ss, &bank.sb, &bank.bb};
}

void clear(aligned_vector<float>& values) { std::fill(values.begin(), values.end(), 0.0F); }
void clear(planar_vector<float>& values)
{
    clear(values.re);
    clear(values.im);
}

/// Entry k takes the value of entry k + move, and the one that is new keeps `kept` of its
/// neighbour.
void shift(float* values, int length, int move, float kept)
{
    std::memmove(values + (move < 0), values + (move > 0), (length - 1) * sizeof(float));
    values[move > 0 ? length - 1 : 0] *= kept;
}
} // namespace

decision_loop::decision_loop(int phases, int length, const frame_plan& plan)
    : d_state(sizes_for(phases, length, plan)), d_learner(sizes()),
      d_powers(phases * sizes().pitch), d_profile(length), d_edge_costs(length + 2)
{
    for (int rung = 0; rung < rungs; ++rung)
        d_state.phases.walk[rung] = std::pow(walks_deg[rung] * pi / 180, 2);
    for (int k = -1; k <= length; ++k)
        d_edge_costs[k + 1] = std::pow(k - ideal_place * (length - 1), 4);
}

void decision_loop::start(const fitted_channel& channel, const link_habits& habits, long told)
{
    loop_state& s = d_state;
    const auto [phases, length, size, pitch] = s.n;
    d_learner.start(habits, channel.noise);
    d_row = channel.row - run_up() + size - 1;
    d_steps = 0;
    s.skips_row = false;
    s.place = s.age = -run_up();
    s.told = told;
    s.sure_symbols = 0;
    s.gain = channel.gain;
    s.misfit = s.noise = channel.noise;
    s.lock = (fair_lock + firm_lock) / 2;
    d_output_noise = s.noise * habits.colour;

    for (auto* values : {&s.filter.covariance,
                         &s.filter.mean,
                         &s.filter.gains,
                         &s.history.samples,
                         &s.history.symbols,
                         &s.history.matched})
        clear(*values);
    for (auto* values : {&s.filter.diagonal,
                         &s.history.angles,
                         &s.history.heard,
                         &s.history.doubts,
                         &s.history.evidence})
        clear(*values);
    s.filter.head = 0;
    s.filter.weights.fill(0);
    for (int slot = 0; slot < size; ++slot)
        s.filter.covariance.re[slot * pitch + slot] = s.filter.diagonal[slot] = 1;

    for (const auto& arrays : {means_of(s.taps), covariances_of(s.taps)})
        for (auto* values : arrays)
            clear(*values);
    std::fill(d_profile.begin(), d_profile.end(), 0.0F);
    for (int p = 0; p < phases; ++p)
        for (int k = 0; k < length; ++k) {
            const cfloat tap = channel.taps[k * phases + p];
            planar_place(s.taps.value, p * pitch).put(k, tap);
            d_profile[k] += d_powers[p * pitch + k] = std::norm(tap);
        }
    s.level = d_mean_level = d_energy = std::accumulate(d_profile.begin(), d_profile.end(), 1e-12F);
    // The variances of the fit are doubled, since the loop reads the same symbols once more. The
    // fit holds for the middle of those symbols, and the taps have moved by then.
    const float middle = channel.middle / tap_symbols;
    const float slope_variance = std::pow(2 * pi * doppler() * tap_symbols, 2) / 2;
    for (int p = 0; p < phases; ++p)
        for (int k = 0, at = p * pitch; k < length; ++k, ++at) {
            s.taps.ss[at] = slope_variance * (d_powers[at] + starting_prior * s.level);
            s.taps.bb[at] = 1.5F * slope_variance * s.taps.ss[at]; // Jakes: 3/8 over 1/4
            s.taps.vs[at] = -middle * s.taps.ss[at];
            s.taps.vv[at] =
                2 * channel.errors[k] + starting_error * s.level - middle * s.taps.vs[at];
            d_powers[at] += starting_doubt_share * s.taps.vv[at];
        }

    const float since_middle = -run_up() - channel.middle, spread = 2 * channel.omega_variance;
    s.phases.angle.fill(channel.omega * since_middle);
    s.phases.slope.fill(channel.omega);
    s.phases.aa.fill(spread * since_middle * since_middle + starting_error);
    s.phases.as.fill(spread * since_middle);
    s.phases.ss.fill(spread);
    apply_models();
}

void decision_loop::begin_frame(long place, long told)
{
    d_state.place -= place;
    d_state.told = told;
}

void decision_loop::step(const frame_plan& plan, const cfloat* samples, symbol_step& output)
{
    loop_state& s = d_state;
    clear(s.measured_taps);
    s.phases.misfit.fill(1);
    s.heard_energy = 0;
    run_symbols(s, plan, samples);
    d_row += step_symbols + s.skips_row;
    s.age = std::min(s.age, counted_symbols);
    ++d_steps;

    float* newest = &s.history.evidence[s.n.pitch];
    // Fed-back decisions can keep up a tone in a null of the taps, and so explain a burst's end.
    const bool is_quiet = s.heard_energy < quiet_share * step_symbols * d_energy;
    // A far stronger burst counts as missing rows, which say nothing against the old taps.
    const bool is_deaf =
        std::count(&s.history.heard[s.n.pitch], &s.history.heard[s.n.pitch + step_symbols], 0.0F) >
        most_missing;
    if (s.age > 0 && (is_quiet || is_deaf)) {
        std::fill_n(newest, step_symbols, least_evidence);
        clear(s.filter.mean);
    }
    const float evidence = std::accumulate(newest, newest + step_symbols, 0.0F) / step_symbols;
    s.lock += (evidence - s.lock) / lock_memory;
    follow_powers();
    put_out(output);
    d_learner.observe(s, evidence, d_output_noise);
    const int move = s.lock > fair_lock && d_steps % steps_between_moves == 0 ? wanted_move() : 0;
    if (move)
        move_window(move);
    s.skips_row = move > 0;
    age_history(move);
    apply_models();
}

/// It also passes the taps' common rotation to the carrier.
void decision_loop::follow_powers()
{
    loop_state& s = d_state;
    tap_bank& taps = s.taps;
    float energy = 0, level = 1e-20F, turning = 0;
    for (int p = 0; p < s.n.phases; ++p)
        for (int k = 0, at = p * s.n.pitch; k < s.n.length; ++k, ++at) {
            const float power =
                taps.value.re[at] * taps.value.re[at] + taps.value.im[at] * taps.value.im[at];
            energy += power * s.weights[at] * s.weights[at];
            level += d_powers[at] += (power - d_powers[at]) * (1 / power_memory);
            turning +=
                taps.slope.im[at] * taps.value.re[at] - taps.slope.re[at] * taps.value.im[at];
            d_profile[k] += (power - d_profile[k] * (p == 0)) * (1 / profile_memory);
        }
    d_last_energy = std::exchange(d_energy, energy);
    s.level = level;
    d_mean_level += (level - d_mean_level) / level_memory;
    s.misfit = std::max(s.misfit, least_misfit * level);

    const float spin = turning / (std::max(level, energy) * spin_memory);
    const float damping = s.lock < 0 ? coasting_damping : 1;
    const auto slow = [&](planar_vector<float>& motion, const planar_vector<float>& of, float by) {
        for (size_t at = 0; at < d_powers.size(); ++at)
            motion.re[at] = damping * motion.re[at] + by * of.im[at];
        for (size_t at = 0; at < d_powers.size(); ++at)
            motion.im[at] = damping * motion.im[at] - by * of.re[at];
    };
    slow(taps.bend, taps.slope, 2 * spin);
    slow(taps.slope, taps.value, spin);
    for (size_t at = 0; at < d_powers.size(); ++at)
        if (const float error = taps.vv[at]; error > widest_error * level)
            for (auto* values : covariances_of(taps))
                (*values)[at] *= widest_error * level / error;
    for (int rung = 0; rung < rungs; ++rung)
        s.phases.slope[rung] += spin / tap_symbols;
}

/// Each decision plus its matched filter's view of the residual: the symbol, without its
/// neighbours. Its squared error is expected to be that view's power plus the decision's doubt,
/// whatever the colour of the noise.
void decision_loop::put_out(symbol_step& output)
{
    loop_history& past = d_state.history;
    const int oldest = sizes().pitch + sizes().length + step_symbols - 2;
    const float energy = 0.2F * d_energy + 0.8F * d_last_energy + matched_loading * d_state.misfit;
    const float weight = 1 / energy;
    float error = 0;
    for (int i = 0, at = oldest; i < step_symbols; ++i, --at) {
        const cfloat left = planar_place(past.matched, 0)[at] * weight;
        output.re[i] = past.symbols.re[at] + left.real();
        output.im[i] = past.symbols.im[at] + left.imag();
        output.evidence[i] = past.evidence[at];
        error += (std::norm(left) + past.doubts[at]) * (1.0F / step_symbols);
    }
    if (d_state.age >= sizes().length + step_symbols)
        d_output_noise += (error * energy - d_output_noise) / output_memory;
    output.variances.fill(std::max(d_output_noise * weight, least_misfit));
}

void decision_loop::apply_models()
{
    loop_state& s = d_state;
    s.colour = habits().colour;
    s.phase_rung = habits().walk.cheapest();
    s.looks_ahead = s.phase_rung >= first_fast_walk;
    s.model = fading_ladder::model(habits().fading.cheapest(), tap_symbols);
    const float shared = shared_prior *
                         std::max(s.level, std::min(d_mean_level, deepest_fade * s.level)) /
                         (s.n.phases * s.n.length);
    for (int p = 0; p < s.n.phases; ++p)
        for (int at = p * s.n.pitch; at < p * s.n.pitch + s.n.length; ++at) {
            s.priors[at] = d_powers[at] + shared;
            const float power = std::norm(planar_place(s.taps.value, 0)[at]);
            const float doubt =
                clear_tap * s.taps.vv[at] / std::max({d_powers[at], power / rising_tap, 1e-20F});
            s.weights[at] = std::max(1 - doubt * doubt, 0.0F);
        }
}

/// 1 if the window should start a row later, and -1 if earlier.
int decision_loop::wanted_move() const
{
    const float floor = *std::min_element(d_profile.begin(), d_profile.end());
    const auto cost = [&](int move) {
        float sum = 0;
        for (int k = 0; k < sizes().length; ++k)
            sum += (d_profile[k] - floor) * d_edge_costs[k + 1 - move];
        return sum;
    };
    const float limit = worth_moving * cost(0);
    return cost(1) < limit ? 1 : cost(-1) < limit ? -1 : 0;
}

void decision_loop::move_window(int move)
{
    loop_state& s = d_state;
    for (int first = 0; first < s.n.phases * s.n.pitch; first += s.n.pitch) {
        shift(&d_powers[first], s.n.length, move, 0);
        for (auto* values : means_of(s.taps))
            shift(&(*values)[first], s.n.length, move, 0);
        for (auto* values : covariances_of(s.taps))
            shift(&(*values)[first], s.n.length, move, 1);
    }
    shift(d_profile.data(), s.n.length, move, 1);
    for (int rung = 0; rung < rungs; ++rung)
        s.phases.angle[rung] += move * s.phases.slope[rung];
    d_row -= move < 0;
    d_learner.interrupt();
}

void decision_loop::age_history(int move)
{
    loop_history& past = d_state.history;
    const int pitch = sizes().pitch;
    const auto age = [&](float* values, int count, int by) {
        std::memmove(values + by, values, count * sizeof(float));
    };
    // The angles stay small, and so exact.
    phase_bank::by_rung& values = d_state.phases.angle;
    const float whole_turns = 2 * pi * std::round(values[d_state.phase_rung] / (2 * pi));
    for (int rung = 0; rung < rungs; ++rung)
        values[rung] -= whole_turns;
    for (int at = 0; at <= pitch; ++at)
        past.angles[at] -= whole_turns;

    for (auto* rows : {&past.samples.re, &past.samples.im, &past.angles, &past.heard})
        for (size_t first = 0; first < rows->size(); first += past.span)
            age(&(*rows)[first], pitch + 1, step_symbols + move);
    for (auto* symbols : {&past.symbols.re,
                          &past.symbols.im,
                          &past.matched.re,
                          &past.matched.im,
                          &past.doubts,
                          &past.evidence})
        age(&(*symbols)[pitch], pitch, step_symbols);
    std::fill_n(&past.matched.re[pitch], step_symbols, 0.0F);
    std::fill_n(&past.matched.im[pitch], step_symbols, 0.0F);
}

bool decision_loop::is_sound() const
{
    constexpr float range = 1e12F; // of the level against the start's, either way
    return d_state.level > 1 / range && d_state.level + d_output_noise < range &&
           std::abs(omega()) < pi && std::isfinite(d_state.lock);
}

double decision_loop::snr_db() const
{
    return 10 * std::log10(least_misfit + d_energy / (sizes().phases * d_state.noise +
                                                      least_misfit * d_state.level));
}

double decision_loop::walk_deg() const { return walks_deg[d_state.phase_rung]; }

void decision_loop::response(float scale, cfloat* taps) const
{
    const auto [phases, length, size, pitch] = sizes();
    const planar_vector<float>& values = d_state.taps.value;
    scale /= d_state.gain;
    for (int p = 0; p < phases; ++p)
        for (int k = 0; k < length; ++k)
            taps[k * phases + p] = cfloat(values.re[p * pitch + k], values.im[p * pitch + k]) *
                                   (scale * d_state.weights[p * pitch + k]);
}

} // namespace gr::kalmanchan::kernel
