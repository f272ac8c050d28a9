#include "kernels/equalizers/training_search.h"

#include "kernels/equalizers/alphabet.h"

#include <algorithm>

namespace gr::kalmanchan::kernel {

namespace {
// Of the training, only so many symbols are used, or so many for each tap of a longer channel. Over
// more the channel would move too far.
constexpr int usual_symbols = 64, symbols_per_tap = 4;
constexpr float most_mismatch = 1e6F; // 60 dB, of the training's power to the constellation's
// A path must explain this many times the residual's power. Noise passes the first at one delay in
// twenty, which lets weak paths in, and the second, to stay, at one in four hundred.
constexpr float to_enter = 3, to_stay = 6;
constexpr int sweeps = 3;
// Of the samples' power. The channel moves during the training, so -20 dB is never explained.
constexpr float least_residual = 0.01F, most_residual = 0.99F;
// The centroid belongs before the window's middle, since echoes trail. A symbol of distance from
// there counts as much as leaving out this share of the power.
constexpr float ideal_centroid = 0.4F, cost_per_symbol = 0.005F;
} // namespace

training_search::training_search(const std::vector<cfloat>& training,
                                 int sps,
                                 int length,
                                 int reach)
    : d_sps(sps), d_length(length), d_reach(reach), d_correlations(2 * reach + 1),
      d_paths(2 * reach + 1)
{
    const int size = static_cast<int>(training.size());
    d_used = std::min(size, std::max(usual_symbols, symbols_per_tap * length));
    const int lags = 2 * reach / sps;
    d_training.assign(training.begin(), training.begin() + std::min(size, d_used + lags));
    for (int lag = -lags; lag <= lags; ++lag) {
        cfloat sum = 0;
        for (int n = std::max(-lag, 0); n < std::min(d_used, size - lag); ++n)
            sum += training[n + lag] * std::conj(training[n]);
        d_overlaps.push_back(sum);
    }
    d_energy = d_overlaps[lags].real();
    require(d_energy > d_used / most_mismatch && d_energy < most_mismatch * d_used,
            "training_sequence must start at about the constellation's scale");
    d_samples.resize(reach + extent());
    d_found.taps.resize(sps * length);
}

const found_channel& training_search::search(const cfloat* place)
{
    double peak = 0;
    for (size_t i = 0; i < d_samples.size(); ++i) {
        d_samples[i] = finite_or_zero((place - d_reach)[i]);
        peak = std::max<double>(peak, std::norm(d_samples[i]));
    }
    d_found.noise = 1;
    if (peak < 1e-36)
        return d_found;
    const float scale = 1 / std::sqrt(peak);
    for (cfloat& sample : d_samples)
        sample *= scale;

    const float gain = 1 / std::sqrt(pursue());
    d_found.gain = gain * scale;
    const int first = place_window();
    d_found.first = first - d_reach;
    for (int i = 0; i < d_sps * d_length; ++i) {
        const bool inside = first + i >= 0 && first + i <= 2 * d_reach;
        d_found.taps[i % d_sps * d_length + i / d_sps] = inside ? d_paths[first + i] * gain : 0;
    }
    return d_found;
}

/// Sets the paths, the noise and the error; returns the samples' power.
float training_search::pursue()
{
    const int delays = 2 * d_reach + 1;
    std::fill(d_paths.begin(), d_paths.end(), cfloat());
    std::fill(d_correlations.begin(), d_correlations.end(), cfloat());
    for (int n = 0; n < d_used; ++n)
        for (int delay = 0; delay < delays; ++delay)
            d_correlations[delay] += d_samples[n * d_sps + delay] * std::conj(d_training[n]);
    const auto strongest = [&] {
        const auto weaker = [](cfloat a, cfloat b) { return std::norm(a) < std::norm(b); };
        return static_cast<int>(
            std::max_element(d_correlations.begin(), d_correlations.end(), weaker) -
            d_correlations.begin());
    };

    // The samples become the residual. Unknown neighbours leave more of it at some delays.
    const auto power_at = [&](int delay, int stride) {
        const int count = d_used * d_sps / stride;
        float sum = 1e-12F;
        for (int i = 0; i < count; ++i)
            sum += std::norm(d_samples[delay + i * stride]);
        return sum / count;
    };
    const int main_delay = strongest();
    const float power = power_at(main_delay, 1);

    const int lags = static_cast<int>(d_overlaps.size()) / 2;
    const auto change = [&](int delay, cfloat step) {
        d_paths[delay] += step;
        for (int other = delay % d_sps; other < delays; other += d_sps)
            d_correlations[other] -= step * d_overlaps[lags + (other - delay) / d_sps];
        const int reached = (static_cast<int>(d_samples.size()) - 1 - delay) / d_sps + 1;
        for (int n = 0; n < std::min<int>(reached, d_training.size()); ++n)
            d_samples[delay + n * d_sps] -= step * d_training[n];
    };
    const auto add_strongest = [&](float threshold) {
        const int delay = strongest();
        const float explained = std::norm(d_correlations[delay]) / d_energy;
        const float left =
            std::max(power_at(delay, d_sps) - explained / d_used, least_residual * power);
        if (explained > threshold * left)
            change(delay, d_correlations[delay] / d_energy);
        return explained > threshold * left;
    };
    for (int round = 0; round < d_length * d_sps && add_strongest(to_enter); ++round) {
    }
    // A sidelobe may have been taken for a path. Each is put back, and must win its place again.
    for (int sweep = 0; sweep < sweeps; ++sweep)
        for (int delay = 0; delay < delays; ++delay)
            if (d_paths[delay] != cfloat()) {
                change(delay, -d_paths[delay]);
                add_strongest(sweep ? to_stay : to_enter);
            }
    const bool any =
        std::any_of(d_paths.begin(), d_paths.end(), [](cfloat h) { return h != cfloat(); });
    d_found.noise =
        any ? std::clamp(power_at(main_delay, 1) / power, least_residual, most_residual) : 1;
    d_found.error = d_found.noise / d_energy;
    return power;
}

/// Over all the paths if it can be, and with room on both sides for those that are now in a fade.
int training_search::place_window() const
{
    const int width = d_length * d_sps, delays = 2 * d_reach + 1;
    float total = 1e-30F, moment = 0;
    for (int delay = 0; delay < delays; ++delay) {
        total += std::norm(d_paths[delay]);
        moment += std::norm(d_paths[delay]) * delay;
    }
    const float ideal = moment / total - ideal_centroid * width;
    int best = 0;
    float best_score = -HUGE_VALF, inside = 0;
    for (int first = 1 - width; first < delays; ++first) {
        inside += first + width <= delays ? std::norm(d_paths[first + width - 1]) : 0;
        inside -= first > 0 ? std::norm(d_paths[first - 1]) : 0;
        const float score = inside / total - cost_per_symbol * std::abs(first - ideal) / d_sps;
        if (score > best_score) {
            best_score = score;
            best = first;
        }
    }
    return best;
}

} // namespace gr::kalmanchan::kernel
