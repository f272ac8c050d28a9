#include "kernels/single_carrier/training_search.h"

#include "kernels/modem/alphabet.h"

#include <algorithm>
#include <functional>
#include <numeric>

namespace gr::kalmanchan::kernel {

namespace {
constexpr float most_mismatch = 1e6F; // 60 dB, of the training's power to the constellation's
// A path must explain this many times the residual's power. Noise passes the first at one delay in
// twenty, which lets weak paths in, and the second, to stay, at one in four hundred.
constexpr float to_enter = 3, to_stay = 6;
constexpr int sweeps = 3;
// Of the samples' power. The channel moves during the training, so -20 dB is never explained.
constexpr float least_residual = 0.01F;
// The centroid belongs before the window's middle, since echoes trail. A symbol of distance from
// there counts as much as leaving out this share of the power.
constexpr float ideal_centroid = 0.4F, cost_per_symbol = 0.005F;
// The carrier is tried in steps of half a turn over so many symbols, on the strongest few paths.
constexpr int scanned_symbols = 64, scanned_paths = 3;
// What a tap is expected to have of its neighbours' power, and of the whole.
constexpr float neighbour_share = 0.05F, common_share = 0.003F;
} // namespace

training_search::training_search(const frame_plan& plan, int sps, int length, int most_symbols)
    : d_sps(sps), d_length(length), d_reach((length + 1) * sps), d_first(plan.word_start()),
      d_used(std::min(plan.word_length(), most_symbols)), d_correlations(2 * d_reach + 1),
      d_paths(2 * d_reach + 1), d_strengths(2 * d_reach + 1), d_profile(length)
{
    const int size = plan.preamble_length() - d_first, lags = 2 * reach();
    d_training.assign(plan.word(), plan.word() + std::min(size, d_used + lags));
    for (int lag = -lags; lag <= lags; ++lag) {
        cfloat sum = 0;
        for (int n = std::max(-lag, 0); n < std::min(d_used, size - lag); ++n)
            sum += d_training[n + lag] * std::conj(d_training[n]);
        d_overlaps.push_back(sum);
    }
    d_energy = d_overlaps[lags].real();
    require(d_energy > d_used / most_mismatch && d_energy < most_mismatch * d_used,
            "training_sequence must start at about the constellation's scale");
    d_heard.resize(d_used * sps + 2 * d_reach);
    d_samples.resize(d_heard.size());
}

bool training_search::read(const sample_rows& samples, long row)
{
    d_row = row;
    const cfloat* first = samples.at(row + d_first - reach());
    const float gain = peak_gain(first, static_cast<int>(d_heard.size()));
    for (size_t i = 0; i < d_heard.size(); ++i)
        d_heard[i] = finite_or_zero(first[i] * gain, 4);
    return gain > 0;
}

void training_search::turn_back(double omega)
{
    const cfloat rotor(std::polar(1.0, -omega));
    cfloat turn = 1;
    for (size_t i = 0; i < d_heard.size(); i += d_sps, turn *= rotor)
        for (int p = 0; p < d_sps; ++p)
            d_samples[i + p] = d_heard[i + p] * turn;
}

void training_search::correlate(int count)
{
    std::fill(d_correlations.begin(), d_correlations.end(), cfloat());
    for (int n = 0; n < count; ++n)
        for (size_t delay = 0; delay < d_correlations.size(); ++delay)
            d_correlations[delay] += d_samples[n * d_sps + delay] * std::conj(d_training[n]);
}

double training_search::likeliest_omega(double most)
{
    const int count = std::min(d_used, scanned_symbols), paths = scanned_paths * d_sps;
    const int steps = static_cast<int>(std::ceil(most * count / pi));
    double likeliest = 0;
    float best = 0;
    for (int step = -steps; step <= steps; ++step) {
        turn_back(step * most / steps);
        correlate(count);
        std::transform(d_correlations.begin(),
                       d_correlations.end(),
                       d_strengths.begin(),
                       [](cfloat sum) { return std::norm(sum); });
        const auto weaker = d_strengths.begin() + paths;
        std::nth_element(d_strengths.begin(), weaker, d_strengths.end(), std::greater());
        if (const float sum = std::accumulate(d_strengths.begin(), weaker, 0.0F); sum > best) {
            best = sum;
            likeliest = step * most / steps;
        }
    }
    return likeliest;
}

bool training_search::locate(double omega, channel_guess& guess)
{
    turn_back(omega);
    if (!pursue())
        return false;
    const int first = place_window();
    const auto power_at = [&](int tap) {
        float sum = 0;
        for (int delay = first + tap * d_sps; delay < first + (tap + 1) * d_sps; ++delay)
            sum += delay >= 0 && delay <= 2 * d_reach ? std::norm(d_paths[delay]) : 0;
        return sum;
    };
    float total = 1e-20F;
    for (int tap = 0; tap < d_length; ++tap)
        total += power_at(tap);
    for (int tap = 0; tap < d_length; ++tap)
        d_profile[tap] = power_at(tap) + neighbour_share * (power_at(tap - 1) + power_at(tap + 1)) +
                         common_share * total;
    guess.row = d_row + (first - d_reach) / d_sps;
    guess.omega = omega;
    guess.profile = &d_profile;
    return true;
}

/// Sets the paths. Returns whether there are any.
bool training_search::pursue()
{
    const int delays = 2 * d_reach + 1;
    std::fill(d_paths.begin(), d_paths.end(), cfloat());
    correlate(d_used);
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
    const float power = power_at(strongest(), 1);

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
    return std::any_of(d_paths.begin(), d_paths.end(), [](cfloat h) { return h != cfloat(); });
}

/// Over all the paths if it can be, and with room on both sides for those that are now in a fade.
/// It starts on a row.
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
        if (first % d_sps == 0 && score > best_score) {
            best_score = score;
            best = first;
        }
    }
    return best;
}

} // namespace gr::kalmanchan::kernel
