#include "kernels/equalizers/tap_tracker.h"

#include <algorithm>
#include <cmath>

namespace gr::kalmanchan::kernel {

tap_tracker::tap_tracker(int taps, model_ladder ladder, double doppler_guess)
    : d_taps(taps), d_bank(taps, std::max(ladder.order(), 3)),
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
    // They are a mean over the training, and serve for its start.
    update(taps.data(), variance + 0.04F * d_level, false);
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
        d_priors[tap] = 0.3F * d_powers[tap] + 0.25F * d_level;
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
        total += d_powers[tap] += (power - d_powers[tap]) / 32;
        // A tap counts once its power, of late or just now, stands clear of its error.
        const float doubt =
            3 * d_variances[tap] * d_priors[tap] / std::max({d_powers[tap], power / 3, 1e-20F});
        d_weights[2 * tap] = d_weights[2 * tap + 1] = std::max(1 - doubt * doubt, 0.0F);
    }
    d_level += (total - d_level) / 8;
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
