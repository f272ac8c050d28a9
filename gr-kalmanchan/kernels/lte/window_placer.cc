#include "kernels/lte/window_placer.h"

#include "kernels/lte/pilots.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::kalmanchan::kernel::lte {
namespace {

constexpr double period = 1.0 * base_fft / pilots::spacing;
constexpr double earliest = -4.8; // -2.5 us, as for the tracker's paths
constexpr long memory = 100;      // profiles, which is half a second or more
constexpr int profiles_between_choices = 4;
constexpr double step = 0.25;
/// The noise is the lower quartile of the profile, and an echo stands so many times above it.
constexpr double least_echo = 3;
/// In shares of the power times samples. The first keeps the usual place, which has room for paths
/// in a fade, unless more than this share leaks. The second, -45 dB of leakage, is worth a move.
constexpr double pull_to_usual = 2e-3, worth_moving = 2e-3;

} // namespace

window_placer::window_placer(double prefix, double usual_backoff, int bins)
    : d_prefix(prefix), d_usual(usual_backoff), d_backoff(usual_backoff), d_mean(bins),
      d_echoes(bins)
{
}

/// An echo that lies x samples outside the prefix turns 2 x / 128 of its power into interference.
double window_placer::cost(double backoff) const
{
    double sum = pull_to_usual * std::abs(backoff - d_usual);
    for (size_t bin = 0; bin < d_echoes.size(); ++bin) {
        const double wrapped = period * bin / d_echoes.size();
        const double late = backoff + (wrapped < period + earliest ? wrapped : wrapped - period);
        sum += d_echoes[bin] * std::max({-late, late - d_prefix, 0.0});
    }
    return sum;
}

void window_placer::observe(const std::vector<double>& powers)
{
    const double total = std::accumulate(powers.begin(), powers.end(), 0.0);
    if (!(total > 0 && std::isfinite(total)))
        return;
    const double share = 1.0 / std::min(d_profiles + 1, memory);
    for (size_t bin = 0; bin < d_mean.size(); ++bin)
        d_mean[bin] += share * (powers[bin] / total - d_mean[bin]);
    if (d_profiles++ % profiles_between_choices)
        return;

    d_echoes = d_mean;
    const auto quartile = d_echoes.begin() + d_echoes.size() / 4;
    std::nth_element(d_echoes.begin(), quartile, d_echoes.end());
    const double noise = *quartile;
    for (size_t bin = 0; bin < d_mean.size(); ++bin)
        d_echoes[bin] = d_mean[bin] > least_echo * noise ? d_mean[bin] - noise : 0;

    // The cost is convex, so it is enough to walk downhill.
    const double present = cost(d_backoff);
    double best = d_backoff, least = present;
    for (const double move : {-step, step}) {
        while (best + move >= 0 && best + move <= d_prefix && cost(best + move) < least)
            least = cost(best += move);
    }
    if (least < present - worth_moving)
        d_backoff = best;
}

} // namespace gr::kalmanchan::kernel::lte
