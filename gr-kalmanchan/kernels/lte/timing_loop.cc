#include "kernels/lte/timing_loop.h"

#include "kernels/core/kaiser.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace gr::kalmanchan::kernel::lte {
namespace {

constexpr double largest_shift = 1, mean_delay_slack = 0.75;
/// In batches.
constexpr double longest_memory = 600, memory_while_off = 100, mean_memory = 20;
constexpr long profile_memory = 100;
constexpr int most_skipped = 5;
/// Slower than a line fit would take in batches, so that the first guess's error dies out soon.
constexpr double memory_growth = 0.35;
constexpr int bins_per_pilot = 3;
constexpr double kaiser_beta = 3;

} // namespace

timing_loop::timing_loop(const cell& served)
    : d_cell(served), d_estimates(2L * served.n_prb), d_window(2L * served.n_prb),
      d_forward(bins_per_pilot * 2 * served.n_prb), d_backward(d_forward.size(), false),
      d_bin(static_cast<double>(base_fft) / pilots::spacing / d_forward.size()),
      d_profile(d_forward.size()), d_powers(d_profile), d_usual(d_forward.size()),
      // A narrow carrier measures shifts coarsely, so its loop must start slower.
      d_memory(30 * std::sqrt(6.0 / served.n_prb))
{
    d_pilots.set_cell(served);
    for (int m = 0; m < d_pilots.count(); ++m)
        d_window[m] = kaiser_window(2.0 * m / (d_pilots.count() - 1) - 1, kaiser_beta);
}

bool timing_loop::wants_profile() const
{
    return (d_batches + 1) % (1 + std::min(static_cast<int>(d_memory / 12), most_skipped)) == 0;
}

void timing_loop::add_symbol(const cfloat* subcarriers, int symbol)
{
    // Either port's antenna may be the weak one.
    for (int port = 0; port < std::min(d_cell.ports, 2); ++port)
        add_comb(subcarriers, symbol, pilots::comb(d_cell, port, symbol));
}

void timing_loop::add_comb(const cfloat* subcarriers, int symbol, int comb)
{
    if (comb < 0 || !d_pilots.measure(subcarriers, symbol, comb, d_estimates))
        return;
    std::fill_n(d_backward.input(), d_backward.size(), cfloat());
    for (int m = 0; m < d_pilots.count(); ++m)
        d_backward.input()[m] = cfloat(d_estimates.re[m], d_estimates.im[m]) * d_window[m];
    const cfloat* response = d_backward.run();
    for (int bin = 0; bin < d_backward.size(); ++bin) {
        const double power = std::norm(cdouble(response[bin]));
        d_profile[bin] += std::sqrt(power);
        d_powers[bin] += power;
    }
}

timing_loop::correction timing_loop::steer(double mean_delay)
{
    d_mean_delay += (mean_delay - d_mean_delay) / mean_memory;
    const double stray =
        d_mean_delay - std::clamp(d_mean_delay, -mean_delay_slack, mean_delay_slack);
    for (int k = 0; stray != 0 && k < d_forward.size(); ++k)
        d_usual[k] *= advance(k, stray / memory_while_off);
    if (wants_profile())
        d_last_shift = measure_shift();
    ++d_batches;
    const double error = d_last_shift + stray, n = d_memory;
    d_memory =
        std::min(n + memory_growth, std::abs(stray) > 0.25 ? memory_while_off : longest_memory);
    return {4 / n * error, 6 / (n * n) * error};
}

double timing_loop::measure_shift()
{
    const int size = d_forward.size();
    const double total = std::accumulate(d_profile.begin(), d_profile.end(), 0.0);
    for (int bin = 0; bin < size; ++bin)
        d_forward.input()[bin] = std::exchange(d_profile[bin], 0) / total;
    std::fill(d_powers.begin(), d_powers.end(), 0);
    if (!(total > 0 && std::isfinite(total)))
        return 0;
    const cfloat* profile = d_forward.run();
    for (int k = 0; k < size; ++k)
        d_backward.input()[k] = profile[k] * std::conj(d_usual[k]);
    const cfloat* matches = d_backward.run();
    const auto match = [&](int lag) -> double {
        return matches[lag < 0 ? lag + size : lag].real();
    };

    const int reach = static_cast<int>(largest_shift / d_bin) + 1;
    int best = -reach;
    for (int lag = -reach; lag <= reach; ++lag)
        best = match(lag) > match(best) ? lag : best;
    const double before = match(best - 1), peak = match(best), after = match(best + 1);
    double shift = 0;
    if (peak > before && peak > after)
        shift = d_bin * (best + (after - before) / (4 * peak - 2 * (before + after)));

    // Moved back first, or the mean would follow a drift and hide it.
    const float share = 1.0F / std::min(++d_profiles, profile_memory);
    for (int k = 0; k < size; ++k)
        d_usual[k] += share * (profile[k] * advance(k, shift) - d_usual[k]);
    return shift;
}

cfloat timing_loop::advance(int k, double by) const
{
    const int size = d_forward.size(), frequency = 2 * k > size ? k - size : k;
    return std::polar(1.0F, static_cast<float>(2 * pi * by / d_bin * frequency / size));
}

} // namespace gr::kalmanchan::kernel::lte
