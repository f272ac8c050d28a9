#include "kernels/equalizers/tap_tracker.h"

#include <algorithm>
#include <cmath>

namespace gr::kalmanchan::kernel {

namespace {
constexpr int parabola_points = 3; // the newest steps, through which the taps are continued
// The first taps are a mean over the training, and serve for its start: they may be off by a fifth.
constexpr float start_error = 0.04F;
// A tap's prior is part its own power and part the whole channel's, so that one in a fade, or a new
// one, is still followed.
constexpr float own_prior = 0.3F, shared_prior = 0.25F;
// In steps. A tap's power outlasts its fades, and their sum follows a change of gain.
constexpr float power_memory = 32, level_memory = 8;
// A tap counts from this many times its error's variance, which noise passes once in twenty times.
// One that has just come up counts at once, by its present power over the same number.
constexpr float clear_tap = 3;
} // namespace

tap_tracker::tap_tracker(int taps, model_ladder ladder, double doppler_guess)
    : d_taps(taps), d_bank(taps, std::max(ladder.order(), parabola_points)),
      d_selector(std::move(ladder), doppler_guess)
{
    d_probe = d_value = d_change = d_bend = std::vector<cfloat>(taps);
    d_powers = d_priors = d_variances = std::vector<float>(taps);
    d_weights.resize(2 * taps);
}

void tap_tracker::start(const std::vector<cfloat>& taps, float variance)
{
    d_level = 1e-12F;
    for (int tap = 0; tap < d_taps; ++tap)
        d_level += d_powers[tap] = std::norm(taps[tap]);
    for (int tap = 0; tap < d_taps; ++tap)
        d_probe[tap] = std::conj(taps[tap]) / std::sqrt(d_level);
    d_selector.apply(d_rung = d_selector.choice(), d_bank);
    d_selector.restart();
    d_bank.reset();
    d_bank.predict();
    update(taps.data(), variance + start_error * d_level, false);
}

void tap_tracker::predict()
{
    d_bank.predict();
    read();
}

void tap_tracker::update(const cfloat* measured, float variance, bool teaches)
{
    // The models have unit power, and the gains depend only on the ratio of noise to power.
    cfloat probed = 0;
    for (int tap = 0; tap < d_taps; ++tap) {
        d_priors[tap] = own_prior * d_powers[tap] + shared_prior * d_level;
        d_variances[tap] = variance / d_priors[tap];
        probed += measured[tap] * d_probe[tap];
    }
    d_bank.update(measured, d_variances.data());
    d_selector.observe(probed * std::sqrt(2 / d_level), 2 * variance / d_level, teaches);
    if (d_rung != d_selector.choice())
        d_selector.apply(d_rung = d_selector.choice(), d_bank);
    if (!std::isfinite(variance))
        return;

    d_bank.read(0, d_value.data(), d_variances.data());
    float total = 1e-12F;
    for (int tap = 0; tap < d_taps; ++tap) {
        const float power = std::norm(d_value[tap]);
        total += d_powers[tap] += (power - d_powers[tap]) / power_memory;
        const float doubt = clear_tap * d_variances[tap] * d_priors[tap] /
                            std::max({d_powers[tap], power / clear_tap, 1e-20F});
        d_weights[2 * tap] = d_weights[2 * tap + 1] = std::max(1 - doubt * doubt, 0.0F);
    }
    d_level += (total - d_level) / level_memory;
    read();
}

void tap_tracker::read()
{
    d_bank.read(0, d_value.data(), d_variances.data());
    d_bank.read(1, d_change.data(), d_variances.data());
    d_bank.read(2, d_bend.data(), d_variances.data());
    // Part by part, which compilers vectorise far better than complex numbers.
    auto* value = reinterpret_cast<float*>(d_value.data());
    auto* change = reinterpret_cast<float*>(d_change.data());
    auto* bend = reinterpret_cast<float*>(d_bend.data());
    for (int i = 0; i < 2 * d_taps; ++i) {
        const float now = value[i], before = change[i], earlier = bend[i], weight = d_weights[i];
        value[i] = now * weight;
        change[i] = (1.5F * now - 2 * before + 0.5F * earlier) * weight;
        bend[i] = (0.5F * (now + earlier) - before) * weight;
    }
}

void tap_tracker::channel_at(float time, cfloat* taps) const
{
    for (int tap = 0; tap < d_taps; ++tap)
        taps[tap] = d_value[tap] + time * (d_change[tap] + time * d_bend[tap]);
}

void tap_tracker::slopes(float scale, cfloat* slopes) const
{
    for (int tap = 0; tap < d_taps; ++tap)
        slopes[tap] = d_change[tap] * scale;
}

} // namespace gr::kalmanchan::kernel
