#include "kernels/equalizers/decision_loop.h"

#include <algorithm>
#include <numeric>

namespace gr::kalmanchan::kernel {

namespace {
constexpr int hold = 4;          // symbols that share their taps in the filter
constexpr int longest_quiet = 4; // steps
// The misfit is about this much noise; the rest is the error of the predicted taps.
constexpr float noise_share = 0.65F;
// The filter runs further ahead of the tracker than the misfit was measured.
constexpr float prediction_loss = 1.2F;
constexpr float least_noise = 1e-6F, largest_power = 1e12F;
constexpr float least_gain = 1e-3F; // of the filter on a symbol, that is still undone
// A block that is 10 dB under what the taps would deliver is a gap between bursts.
constexpr float quiet_share = 0.1F;
// The noise forgets the training's estimate within the first few steps, and is then a mean over
// about three.
constexpr int settling_steps = 4;
constexpr float settling_rate = 0.6F, noise_rate = 0.3F;
// A rise of the misfit is followed at half that rate once doubtful decisions explain a third of it.
constexpr float doubt_caution = 3;
// The Doppler is learnt once the taps' parabola has its three points, and only from blocks whose
// mean doubt is under this: one QPSK symbol in thirty undecided.
constexpr int untaught_steps = 3;
constexpr float teaching_doubt = 0.03F;
constexpr float matched_loading = 0.1F; // of the noise: bounds the gain in a deep fade
// 7 dB. Under it, wrong decisions can explain the samples as well as right ones.
constexpr float locked_snr = 5;
constexpr float end_share = 0.01F; // of the power: a tap at -20 dB on the window's edge
constexpr int counted_steps = 100; // more than any of the counts above

/// A dense constellation needs more lag to get over spectral nulls. The taps must then be predicted
/// further, so it suits slower fading.
struct tuning {
    int least_state;      ///< of the filter
    double doppler_guess; ///< cycles per step
};

tuning tuning_for(const std::vector<cfloat>& constellation)
{
    return constellation.size() > 4 ? tuning{23, 0.004} : tuning{11, 0.015};
}

float energy_of(const std::vector<cfloat>& values)
{
    float sum = 0;
    for (const cfloat value : values)
        sum += std::norm(value);
    return sum;
}
} // namespace

decision_loop::decision_loop(const std::vector<cfloat>& constellation,
                             const std::vector<cfloat>& training,
                             int sps,
                             int length,
                             model_ladder ladder)
    : d_alphabet(constellation), d_training(training), d_sps(sps), d_length(length),
      d_block(round_up(length, max_lanes)),
      d_filter({length, 1, sps, 1}, std::max(tuning_for(constellation).least_state - length, 0)),
      d_tracker(sps * length, std::move(ladder), tuning_for(constellation).doppler_guess),
      d_samples(extent() * sps), d_channels(d_block / hold * sps * length), d_chips(d_block),
      d_noises(d_block / hold), d_variances(d_block), d_symbols(2 * d_block),
      d_residuals(2 * d_block * sps), d_matched(d_block), d_doubts(2 * d_block)
{
    d_taps = d_slopes = d_measured = d_last_taps = std::vector<cfloat>(sps * length);
    for (cfloat& symbol : d_training)
        symbol /= d_alphabet.scale;
}

void decision_loop::start(const found_channel& channel)
{
    d_gain = channel.gain;
    d_misfit = d_noise = channel.noise;
    d_steps = d_quiet = 0;
    d_lapsed = false;
    d_filter.reset();
    d_tracker.start(channel.taps, channel.error);
}

float decision_loop::step(const cfloat* samples,
                          training_place place,
                          cfloat* symbols,
                          float* variances)
{
    const auto age = [&](auto& values, int rows) {
        for (int row = 0; row < rows; ++row)
            std::copy_n(&values[(2 * row + 1) * d_block], d_block, &values[2 * row * d_block]);
    };
    age(d_symbols.re, 1);
    age(d_symbols.im, 1);
    age(d_doubts, 1);
    age(d_residuals.re, d_sps);
    age(d_residuals.im, d_sps);
    d_last_taps.swap(d_taps);

    const bool tracks = d_steps >= run_up;
    if (tracks)
        d_tracker.predict();
    equalize(samples);
    const float errors = decide(place);
    if (tracks) {
        track();
        put_out(symbols, variances);
    }
    d_steps = std::min(d_steps + 1, counted_steps);
    return errors;
}

void decision_loop::equalize(const cfloat* samples)
{
    for (size_t i = 0; i < d_samples.size(); ++i)
        d_samples[i] = samples[i] * d_gain;
    const int delay = d_filter.delay(), taps = d_sps * d_length;
    for (int part = 0; part < d_block / hold; ++part) {
        const float from_middle = delay + part * hold + 0.5F * (hold - d_block);
        d_tracker.channel_at(from_middle / d_block, &d_channels[part * taps]);
        d_noises[part] = prediction_loss * d_misfit;
    }
    d_filter.process({d_block,
                      &d_samples[delay * d_sps],
                      d_channels.data(),
                      d_noises.data(),
                      d_chips.data(),
                      d_variances.data(),
                      hold});
}

float decision_loop::decide(training_place place)
{
    const planar_place now(d_symbols, d_block);
    float* doubts = &d_doubts[d_block];
    const auto put = [&](int i, cfloat symbol, float doubt) {
        now.re[i] = symbol.real();
        now.im[i] = symbol.imag();
        doubts[i] = doubt;
    };
    // Whatever came before the training need not be of the constellation.
    if (d_steps < run_up) {
        for (int i = 0; i < d_block; ++i)
            put(i, d_chips[i], d_variances[i]);
        return 0;
    }
    for (int i = 0; i < d_block; ++i) {
        const float unbias = 1 / std::max(1 - d_variances[i], least_gain);
        put(i,
            finite_or_zero(d_chips[i], largest_power) * unbias,
            d_variances[i] * unbias * noise_share);
    }
    decide_symbols(d_alphabet.points, now, doubts, d_block);

    float errors = 0;
    const long end = std::min<long>(d_block, static_cast<long>(d_training.size()) - place.index);
    for (long i = std::max(-place.index, 0L); i < end; ++i) {
        const cfloat known = d_training[place.index + i];
        if (place.on_trial)
            errors += std::norm(known - cfloat(now.re[i], now.im[i]));
        else
            put(i, known, 0);
    }
    return errors;
}

void decision_loop::track()
{
    float heard = 0, sent = 0, doubt = 0;
    for (int i = 0; i < d_block * d_sps; ++i)
        heard += std::norm(d_samples[i]) / d_block;
    for (int i = d_block; i < 2 * d_block; ++i) {
        sent += d_symbols.re[i] * d_symbols.re[i] + d_symbols.im[i] * d_symbols.im[i];
        doubt += d_doubts[i];
    }
    std::fill(d_measured.begin(), d_measured.end(), cfloat());
    const float misfit = cancel(d_measured.data());
    if (!(heard > quiet_share * energy_of(d_taps) && heard < largest_power &&
          misfit < largest_power)) {
        d_tracker.update(d_taps.data(), HUGE_VALF, false);
        d_lapsed = d_lapsed || ++d_quiet > longest_quiet;
        return;
    }
    d_quiet = 0;

    // A gradient step; the taps' errors leak into each other, and the misfit allows for that.
    const float energy = std::max(sent + doubt, 1.0F);
    for (size_t tap = 0; tap < d_taps.size(); ++tap)
        d_measured[tap] = d_taps[tap] + (d_measured[tap] - doubt * d_taps[tap]) / energy;
    const float rate = d_steps < run_up + settling_steps ? settling_rate : noise_rate;
    // Wrong decisions raise the misfit too. Taken for noise, they would breed more.
    const float unsure = doubt * energy_of(d_taps) / (d_block * d_sps);
    const float caution = misfit > d_misfit ? 1 + doubt_caution * unsure / d_misfit : 1;
    d_misfit = std::max(d_misfit + rate * (misfit - d_misfit) / caution, least_noise);
    // Doubtful decisions look like fast fading, and a faster model would make more of them.
    const bool teaches =
        locked() && d_steps >= run_up + untaught_steps && doubt < teaching_doubt * d_block;
    d_tracker.update(
        d_measured.data(), noise_share * std::max(d_misfit, misfit / 2) / energy, teaches);
    d_noise = std::max(d_noise + rate * (cancel(nullptr) - d_noise), least_noise);
}

/// Takes this block's symbols out of its samples, with the present taps. Returns the power left.
float decision_loop::cancel(cfloat* gradient)
{
    d_tracker.channel_at(0, d_taps.data());
    d_tracker.slopes(1.0F / d_block, d_slopes.data());
    float energy = 0;
    for (int phase = 0, tap = 0; phase < d_sps; ++phase, tap += d_length) {
        const planar_place residual(d_residuals, (2 * phase + 1) * d_block);
        for (int i = 0; i < d_block; ++i) {
            residual.re[i] = d_samples[i * d_sps + phase].real();
            residual.im[i] = d_samples[i * d_sps + phase].imag();
        }
        energy += cancel_symbols(residual,
                                 {d_symbols, d_block},
                                 d_block,
                                 &d_taps[tap],
                                 &d_slopes[tap],
                                 d_length,
                                 gradient ? gradient + tap : nullptr);
    }
    return energy / (d_block * d_sps);
}

/// Each decision plus its matched filter's view of the residual: the symbol, without its
/// neighbours.
void decision_loop::put_out(cfloat* symbols, float* variances)
{
    for (size_t tap = 0; tap < d_taps.size(); ++tap)
        d_measured[tap] = 0.5F * (d_taps[tap] + d_last_taps[tap]);
    std::fill(d_matched.re.begin(), d_matched.re.end(), 0.0F);
    std::fill(d_matched.im.begin(), d_matched.im.end(), 0.0F);
    for (int phase = 0; phase < d_sps; ++phase)
        add_matched({d_matched, 0},
                    {d_residuals, 2 * phase * d_block},
                    d_block,
                    &d_measured[phase * d_length],
                    d_length);
    const float weight = 1 / (energy_of(d_measured) + matched_loading * d_noise),
                scale = d_alphabet.scale;
    for (int i = 0; i < d_block; ++i) {
        const cfloat decided(d_symbols.re[i], d_symbols.im[i]);
        const cfloat left =
            finite_or_zero(cfloat(d_matched.re[i], d_matched.im[i]) * weight, largest_power);
        symbols[i] = scale * (decided + left);
        variances[i] = scale * scale * (d_noise * weight + d_doubts[i]);
    }
}

bool decision_loop::locked() const
{
    return !d_lapsed && energy_of(d_taps) > locked_snr * d_sps * d_misfit;
}

bool decision_loop::well_placed() const
{
    const std::vector<float>& powers = d_tracker.powers();
    float at_ends = 0;
    for (int phase = 0; phase < d_sps; ++phase)
        at_ends += powers[phase * d_length] + powers[(phase + 1) * d_length - 1];
    return at_ends < end_share * std::accumulate(powers.begin(), powers.end(), 0.0F);
}

double decision_loop::snr_db() const
{
    return 10 * std::log10((energy_of(d_taps) + least_noise) / (d_sps * d_noise));
}

} // namespace gr::kalmanchan::kernel
