#include "kernels/ofdm/pilot_equalizer.h"

#include "kernels/core/flush_to_zero.h"

#include <algorithm>
#include <cmath>

namespace gr::kalmanchan::kernel::ofdm {
namespace {

using guide = passes::guide;

constexpr float level_jump = 8; // in amplitude: more than fading moves a frame's mean
/// The noise may move from that after the last fit by this share; by so many deviations of its own
/// estimate; and by a share of the ICI, since what that leaves varies with the fading.
constexpr float noise_drift = 0.06F, noise_deviations = 6, ici_drift = 0.3F;
constexpr float faintest_pilot = 1e-12F; // in power; the learner's products of less would underflow
constexpr long rest_growth = 15, longest_rest = 1 << 15;
/// Decisions add little to so many pilots a mode, and cost far more.
constexpr int pilots_for_a_mode = 4;
/// Of the noise: ICI that is worth tracking again on cleaned pilots, once and twice.
constexpr float ici_worth_a_pass = 0.7F, ici_worth_two = 2;
constexpr float fades_to_show_paths = 2.5F;
constexpr int frames_on_own_modes = 32;

bool decisions_pay(const passes& work)
{
    const frame& heard = work.heard;
    const size_t enough = pilots_for_a_mode * work.tracked.modes();
    const auto sparse = [&](const symbol_plan* plan) { return plan->pilot_places.size() < enough; };
    return heard.alphabets[0] &&
           2 * std::count_if(heard.plans.begin(), heard.plans.end(), sparse) > heard.symbols();
}

/// Whether pilots move, and one symbol's are too few for the modes.
bool needs_filling(passes& work)
{
    const plan_list& plans = work.heard.plans;
    const symbol_plan* densest = *std::max_element(plans.begin(), plans.end(), [](auto a, auto b) {
        return a->pilot_places.size() < b->pilot_places.size();
    });
    return !work.tracked.pilots_resolve(*densest, work.least_noise()) &&
           pilot_carriers(plans, plans.size()) > static_cast<int>(densest->pilot_places.size());
}

guide pilots_alone(passes& work) { return needs_filling(work) ? guide::filled_in : guide::none; }

/// Also gives the mean of one over the pilots' power, or zero if none is usable.
double measure(const passes& work, pilot_statistics& seen)
{
    const frame& heard = work.heard;
    const size_t symbols = heard.symbols();
    seen.measured.assign(seen.antennas * symbols * seen.carriers, std::nanf(""));
    double sum = 0, count = 0;
    for (size_t row = 0; row < seen.antennas * symbols; ++row) {
        const int antenna = row / symbols, symbol = row % symbols;
        const symbol_plan& plan = *heard.plans[symbol];
        const cfloat* clean = heard.best(antenna, symbol);
        for (const int k : plan.pilot_places) {
            if (std::norm(clean[k]) < faintest_pilot || work.detected.noise.is_loud(antenna, k))
                continue;
            seen.measured[row * seen.carriers + k] = clean[k] / plan.pilots[k];
            sum += 1 / std::norm(plan.pilots[k]);
            ++count;
        }
    }
    return count > 0 ? sum / count : 0;
}

} // namespace

/// The model is for the gains that it was learnt with, so it goes when they must. False if nothing
/// was heard.
bool pilot_equalizer::set_level(frame& heard)
{
    std::array<double, frame::max_antennas> fitting{};
    for (size_t antenna = 0; antenna < heard.antennas.size(); ++antenna) {
        const double gain = fitting[antenna] = heard.fitting_gain(antenna);
        if (gain > level_jump * d_gains[antenna] || gain < d_gains[antenna] / level_jump)
            d_holds = false;
    }
    if (!d_holds)
        d_gains = fitting;
    for (size_t antenna = 0; antenna < heard.antennas.size(); ++antenna)
        heard.amplify(antenna, d_gains[antenna]);
    return *std::max_element(fitting.begin(), fitting.end()) > 0;
}

void pilot_equalizer::learn(passes& work, bool restart)
{
    const band& carriers = work.heard.carriers;
    const int antennas = work.heard.antennas.size();
    pilot_statistics seen{carriers.fft_len, work.cp_len, carriers.count, antennas, {}, restart};
    const double noise_gain = measure(work, seen);
    if (noise_gain == 0)
        return;
    if (!d_learner)
        d_learner = d_learners();
    if (std::optional<ofdm_model> model = d_learner->learn(seen)) {
        require(static_cast<int>(model->correlation.size()) == carriers.count,
                "the model's correlation must have a value for each of the carriers");
        in_range("the model's power", model->correlation[0].real(), 0, 1e12);
        model->noise_var = std::max<double>(
            in_range("noise_var", model->noise_var, 0, 1e12) / noise_gain, noise_map::least_noise);
        d_model = std::move(model);
    }
    require(d_model.has_value(), "the learner's first call must give a model");
    work.tracked.set_fading(d_model->fading);
    work.tracked.set_modes(d_model->correlation, d_model->noise_var);
    d_holds = true;
}

/// Learns a model, and makes all the passes with it.
void pilot_equalizer::fit(passes& work, bool restart)
{
    // A model that misses some fading can pass for a wandering phase, and following that makes it
    // wander. So the oscillator has to prove itself again on the new model.
    if (work.tracked.oscillator.share() > 0) {
        work.tracked.oscillator = {};
        work.heard.tracked_symbols = 0;
    }
    work.start_afresh();
    learn(work, restart);
    if (!d_holds)
        return;
    const size_t antennas = work.heard.antennas.size();
    for (size_t antenna = 0; antenna < antennas; ++antenna)
        work.detected.noise.set_level(antenna, d_model->noise_var);
    work.run(pilots_alone(work));
    if (work.detected.ici_to_noise() > ici_worth_a_pass) {
        learn(work, false);
        work.run(pilots_alone(work));
    }
    refine(work);
    for (size_t antenna = 0; antenna < antennas; ++antenna)
        d_fitted_noises[antenna] = work.detected.noise.mean_level(antenna);
    d_age = restart ? 0 : d_age;
    d_next_fit = d_age + std::min(rest_growth * (d_age + work.heard.symbols()), longest_rest);
}

/// The passes after one on the model's modes, of which there are several for each path. A frame
/// that spans many fades has shown every path; so if one pass would do, its own modes serve the
/// next too.
void pilot_equalizer::refine(passes& work)
{
    const float ici = work.detected.ici_to_noise();
    const bool decides = decisions_pay(work);
    for (int round = decides || ici > ici_worth_two ? 2 : 1; round > 0; --round) {
        work.tracked.refine_modes(work.least_noise());
        const guide safe = pilots_alone(work);
        work.run(safe == guide::none && decisions_pay(work) ? guide::last_pass : safe);
    }
    // Of a Jakes spectrum, from how fast the channel was seen to move.
    const float doppler =
        std::sqrt(2 * work.tracked.slope_power(0) / work.tracked.channel_power(0)) / (2 * pi);
    const bool shows_paths = doppler * work.heard.symbols() > fades_to_show_paths;
    d_frames_on_own_modes =
        !decides && ici < ici_worth_a_pass && shows_paths ? frames_on_own_modes : 0;
}

bool pilot_equalizer::noise_is_usual(const passes& work) const
{
    const float ici = std::min(work.detected.ici_to_noise(), 1.0F);
    for (size_t antenna = 0; antenna < work.heard.antennas.size(); ++antenna) {
        const float change = work.detected.noise.mean_level(antenna) / d_fitted_noises[antenna];
        const float ratio = 1 + noise_drift + ici_drift * ici +
                            noise_deviations * work.detected.noise.deviation(antenna);
        if (change > ratio || change < 1 / ratio)
            return false;
    }
    return true;
}

/// Equalizes the frame with the model that it has, and tells whether that still fits.
bool pilot_equalizer::try_model(passes& work)
{
    if (d_frames_on_own_modes > 0) {
        --d_frames_on_own_modes;
        work.detected.begin(work.heard);
        work.run(pilots_alone(work), 0, true);
        if (noise_is_usual(work) && work.detected.ici_to_noise() < ici_worth_two)
            return true;
    }
    work.tracked.restore_modes();
    work.detected.begin(work.heard);
    work.run(pilots_alone(work));
    refine(work);
    return noise_is_usual(work);
}

void pilot_equalizer::equalize(passes& work)
{
    [[maybe_unused]] const flush_to_zero fast;
    const bool wandered = work.tracked.oscillator.share() > 0;
    if (set_level(work.heard)) {
        if (!d_holds || d_age >= d_next_fit)
            fit(work, !d_holds);
        else if (!try_model(work) || (work.tracked.oscillator.share() > 0 && !wandered))
            fit(work, true);
    }
    if (!d_holds)
        return work.give_nothing();
    d_age += work.heard.symbols();
    ++work.found.frames;
    work.renew_report(d_model->doppler, d_model->delay_span);
    work.found.delay_profile = d_model->delay_profile;
    work.found.doppler_spectrum = d_model->doppler_spectrum;
}

} // namespace gr::kalmanchan::kernel::ofdm
