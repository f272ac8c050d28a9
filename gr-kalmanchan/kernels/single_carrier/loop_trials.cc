#include "kernels/single_carrier/loop_trials.h"

#include "kernels/single_carrier/band_edges.h"

#include <cmath>
#include <numeric>

namespace gr::kalmanchan::kernel {

namespace {
// In rad a symbol. The loop pulls in from half the spacing of the carriers that are tried.
constexpr double carrier_spacing = 0.02, refit_deviation = 0.02;
constexpr int most_carrier_steps = 4;
constexpr float last_carrier_favour = 3; // nats
constexpr int refit_symbols = 24, shortest_data = 8, silent_symbols = 6;
constexpr double false_chance = 1e-6; // of data that read as the preamble
// A fit of about `fitted_unknowns` unknowns is certain if each other symbol's ln(power / noise)
// adds up to this: noise does that about once in 1e9 places.
constexpr float certain_support = 31;
constexpr int fitted_unknowns = 6;
constexpr int end_symbols = 12;       // of a word that repeats, that must agree at each end
constexpr float silent_power = 0.25F; // of an output that is no symbol
constexpr float spare_power = 0.02F;  // of the whole, for each tap in a further fit
} // namespace

loop_trials::loop_trials(const frame_plan& plan, int phases, int length, int longest)
    : d_fit(phases, length), d_loop(phases, length, plan),
      d_preamble_symbols(plan.word_start() + plan.word_length() + data_symbols),
      d_is_periodic(plan.word_ambiguity() >= end_symbols), d_trial{fitted_channel(phases, length)},
      d_best(d_trial), d_symbols(std::max(d_preamble_symbols, longest) + step_symbols),
      d_best_symbols(d_symbols), d_evidence(d_symbols.re.size()), d_profile(length),
      d_known(d_fit.most_symbols())
{
}

int loop_trials::extent(int symbols) const
{
    // The window may move in the fit, and with each step.
    return symbols + symbols / step_symbols + d_loop.reach() + d_loop.sizes().length / 2 + 1;
}

void loop_trials::begin(const frame_plan& plan,
                        const sample_rows& samples,
                        const link_habits& habits)
{
    d_plan = &plan;
    d_samples = &samples;
    d_habits = &habits;
    d_best.score = d_best.evidence = -HUGE_VALF;
}

void loop_trials::run(long told, int count, int first_judged)
{
    d_loop.start(d_trial.channel, *d_habits, told);
    const planar_place symbols(d_symbols, 0);
    symbol_step step;
    while (d_loop.next_place() < count) {
        const long first = d_loop.next_place();
        d_loop.step(*d_plan, d_samples->at(d_loop.next_row()), step);
        for (long i = std::max(-first, 0L); i < step_symbols; ++i) {
            symbols.put(first + i, {step.re[i], step.im[i]});
            d_evidence[first + i] = step.evidence[i];
        }
    }
    // A short burst ends within the trial.
    int end = std::min(d_plan->preamble_length() + shortest_data, count), silent = 0;
    for (; end < count && silent < silent_symbols; ++end)
        silent = std::norm(symbols[end]) < silent_power ? silent + 1 : 0;
    end = std::max(end - silent, first_judged + 1);
    const float sum = std::accumulate(&d_evidence[first_judged], &d_evidence[end], 0.0F);
    d_trial.score = d_loop.is_sound() ? sum : -HUGE_VALF;
    d_trial.evidence = d_trial.score / (end - first_judged);
    d_trial.snr_db = d_loop.snr_db();
    d_trial.omega = d_loop.omega();
}

void loop_trials::keep_if_better(float favour)
{
    d_trial.score += favour;
    if (d_trial.score > d_best.score) {
        std::swap(d_trial, d_best);
        std::swap(d_symbols, d_best_symbols);
    }
}

void loop_trials::try_preamble(const channel_guess& guess)
{
    const frame_plan& plan = *d_plan;
    if (!d_fit.fit(
            *d_samples, guess, plan.word(), plan.word_start(), plan.word_length(), d_trial.channel))
        return;
    run(plan.preamble_length(), d_preamble_symbols, d_preamble_symbols - data_symbols);
    // Where all those symbols are told, only the fit tells the trials apart.
    keep_if_better((guess.omega == d_habits->omega ? last_carrier_favour : 0) -
                   std::log(d_trial.channel.unexplained));
}

channel_guess loop_trials::guess_from(const fitted_channel& channel, double omega, double deviation)
{
    const int phases = d_loop.sizes().phases;
    std::fill(d_profile.begin(), d_profile.end(), spare_power * phases);
    for (size_t tap = 0; tap < channel.taps.size(); ++tap)
        d_profile[tap / phases] += std::norm(channel.taps[tap]);
    return {channel.row, omega, deviation, &d_profile};
}

void loop_trials::try_other_carriers()
{
    if (d_best.score == -HUGE_VALF)
        return;
    const double fitted = d_best.channel.omega;
    const double deviation = std::sqrt(2 * d_best.channel.omega_variance);
    channel_guess guess = guess_from(d_best.channel, d_habits->omega, d_habits->omega_deviation);
    if (deviation > guess.deviation &&
        (d_best.evidence < 2 * firm_lock || deviation > carrier_spacing / 2) &&
        std::abs(fitted - guess.omega) < 3 * deviation + guess.deviation)
        try_preamble(guess);

    guess.deviation = carrier_spacing / 2;
    const int steps = std::min<int>(1.5 * deviation / carrier_spacing, most_carrier_steps);
    for (int step = 1; step <= steps; ++step)
        for (const int side : {1, -1}) {
            if (d_best.evidence > firm_lock)
                return;
            guess.omega = fitted + side * step * carrier_spacing;
            try_preamble(guess);
        }
}

float loop_trials::support_of(const fitted_channel& channel) const
{
    const int count = std::min(d_plan->word_length(), fitted_symbols());
    return (count - fitted_unknowns) * -std::log(channel.unexplained);
}

float loop_trials::support() const
{
    return d_best.score > -HUGE_VALF ? support_of(d_best.channel) : 0;
}

bool loop_trials::is_certain()
{
    const frame_plan& plan = *d_plan;
    if (plan.word_length() < shortest_certain || support() < certain_support)
        return false;
    // A long word may be a slow one, such as repeated bits, whose start other slow data resemble.
    const int last = plan.word_length() - fitted_symbols();
    if (last < fitted_symbols())
        return true;
    const channel_guess guess = guess_from(d_best.channel, d_best.omega, refit_deviation);
    return d_fit.fit(*d_samples,
                     guess,
                     plan.word() + last,
                     plan.word_start() + last,
                     fitted_symbols(),
                     d_trial.channel) &&
           support_of(d_trial.channel) > certain_support / 2;
}

/// A word that repeats also fits a period away, where one of its ends meets other symbols.
bool loop_trials::has_both_ends()
{
    const frame_plan& plan = *d_plan;
    const planar_place symbols(d_best_symbols, plan.word_start());
    for (const int first : {0, plan.word_length() - end_symbols}) {
        float agreement = 0, energy = 0;
        for (int n = first; n < first + end_symbols; ++n) {
            agreement += (symbols[n] * std::conj(plan.word()[n])).real();
            energy += std::norm(plan.word()[n]);
        }
        if (agreement < energy / 2)
            return false;
    }
    return true;
}

bool loop_trials::confirm(float least_lock)
{
    const frame_plan& plan = *d_plan;
    if (d_best.score == -HUGE_VALF || (d_is_periodic && !has_both_ends()))
        return false;
    if (is_certain())
        return true;
    if (!(d_best.evidence > 0))
        return false;

    const int first = plan.word_start(), word = plan.word_length();
    const int count = std::min(word + refit_symbols, fitted_symbols());
    const planar_place decided(d_best_symbols, first);
    for (int n = 0; n < count; ++n) {
        const cfloat nearest = plan.points_at(first + n).nearest(decided[n]);
        const bool silent = std::norm(decided[n]) < std::norm(decided[n] - nearest);
        d_known[n] = n < word ? plan.word()[n] : silent ? 0 : nearest;
    }
    const channel_guess guess = guess_from(d_best.channel, d_best.omega, refit_deviation);
    if (!d_fit.fit(*d_samples, guess, d_known.data(), first, count, d_trial.channel))
        return false;
    const bool reads = plan.preamble_is_readable();
    run(reads ? first : plan.preamble_length(), d_preamble_symbols, first);
    const int allowed = std::max(plan.allowed_wrong(word, false_chance), 0);
    if (d_trial.evidence < least_lock ||
        band_edges()
            .add(d_trial.channel.taps, d_loop.sizes().phases, d_trial.channel.omega)
            .is_off_centre() ||
        plan.wrong_symbols({d_symbols, first}, word) > allowed)
        return false;
    std::swap(d_trial, d_best);
    return true;
}

void loop_trials::try_symbols(const channel_guess& guess,
                              const std::vector<cfloat>& symbols,
                              int count)
{
    if (!d_fit.fit(*d_samples, guess, symbols.data(), 0, symbols.size(), d_trial.channel))
        return;
    run(0, count, count / 2);
    keep_if_better(0);
}

} // namespace gr::kalmanchan::kernel
