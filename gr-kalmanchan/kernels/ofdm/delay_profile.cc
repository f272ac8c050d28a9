#include "kernels/ofdm/delay_profile.h"

#include "kernels/core/median.h"

#include <algorithm>
#include <cmath>

namespace gr::kalmanchan::kernel::ofdm {
namespace {
constexpr int lines_per_sample = 2;
/// A preamble misses the paths that are in a fade just then. So this share of the power is spread
/// around the mean delay, mostly after it.
constexpr float unseen_share = 0.02F, early_prefixes = 0.25F, late_prefixes = 0.7F;
/// A comb of pilots shows each path again at other delays. A sixteenth of a symbol is the usual
/// delay, and a line half a symbol from there counts this much less.
constexpr float usual_delay = 1.0F / 16, far_discount = 0.5F;
/// Further from the mean, a line must stand this far out of the noise.
constexpr float over_median = 6;
/// A periodogram blurs each path. So the tracked channel's is raised to this power, and its flanks
/// are cut by the square of their fall in one sample. That halves the bursts that slip at 14 dB.
constexpr float sharpness = 1.5F;
constexpr int sharpening_symbols = 16;
constexpr float clear_line = 0.01F; // of the strongest, to count in the span
} // namespace

delay_profile::delay_profile(const band& carriers, int cp_len)
    : d_carriers(carriers), d_prefix_lines(lines_per_sample * std::max(cp_len, 1)),
      d_transform(lines_per_sample * carriers.fft_len), d_taper(carriers.count),
      d_powers(d_transform.size()), d_correlation(carriers.count)
{
    for (int k = 0; k < carriers.count; ++k)
        d_taper[k] = std::sin(pi * (k + 1) / (carriers.count + 1));
}

/// An empty carrier among pilots, such as DC, would spread a five-hundredth of the power over every
/// delay. So it gets the value of a cubic through its neighbours.
void delay_profile::fill_holes(cfloat* values) const
{
    cfloat turn = 1e-20F;
    for (int k = 1; k < d_carriers.count; ++k)
        turn += values[k] * std::conj(values[k - 1]);
    turn /= std::abs(turn);
    for (int k = 2; k + 2 < d_carriers.count; ++k) {
        if (values[k] != cfloat() || std::count(values + k - 2, values + k + 3, cfloat()) > 1)
            continue;
        const auto pair = [&](int apart, cfloat by) {
            return values[k - apart] * by + values[k + apart] * std::conj(by);
        };
        values[k] = (4.0F * pair(1, turn) - pair(2, turn * turn)) / 6.0F;
    }
}

cfloat* delay_profile::clear_input()
{
    std::fill_n(d_transform.input(), d_transform.size(), cfloat());
    return d_transform.input();
}

void delay_profile::add_pilots(const frame& heard, int symbol, int antenna, const noise_map& noise)
{
    const symbol_plan& plan = *heard.plans[symbol];
    const cfloat* received = heard.antennas[antenna].received[symbol];
    cfloat* conjugates = clear_input();
    for (const int k : plan.pilot_places)
        if (!noise.is_loud(antenna, k))
            conjugates[k] = std::conj(received[k] / plan.pilots[k]);
    fill_holes(conjugates);
    add_periodogram();
}

/// Of the conjugate channel in the transform's input.
void delay_profile::add_periodogram()
{
    cfloat* conjugates = d_transform.input();
    for (int k = 0; k < d_carriers.count; ++k)
        conjugates[k] *= d_taper[k];
    const cfloat* lines = d_transform.run();
    for (size_t line = 0; line < d_powers.size(); ++line)
        d_powers[line] += std::norm(lines[line]);
}

int delay_profile::strongest_line() const
{
    const int size = d_powers.size();
    int strongest = 0;
    float most = 0;
    for (int line = 0; line < size; ++line) {
        const float apart = std::abs(std::remainder(1.0F * line / size - usual_delay, 1.0F));
        if (const float power = d_powers[line] * (1 - 2 * far_discount * apart); power > most) {
            most = power;
            strongest = line;
        }
    }
    return strongest;
}

void delay_profile::measure(const frame& heard, int symbols, const noise_map& noise)
{
    std::fill(d_powers.begin(), d_powers.end(), 1e-20F);
    for (int symbol = 0; symbol < symbols; ++symbol)
        for (size_t antenna = 0; antenna < heard.antennas.size(); ++antenna)
            add_pilots(heard, symbol, antenna, noise);

    d_sorted = d_powers;
    const float floor = over_median * upper_median(d_sorted);

    // Echoes lie within a prefix of the strongest, and short of a comb's first image.
    const int size = d_powers.size(), peak = strongest_line();
    const double density = 1.0 * pilot_carriers(heard.plans, symbols) / d_carriers.count;
    const int reach = std::min<int>(d_prefix_lines, 0.45 * size * std::min(density, 1.0));
    const auto line = [&](int from_peak) { return (peak + from_peak + size) % size; };
    double total = 0, mean = 0;
    int first = 0, last = 0;
    for (int n = -reach; n <= reach; ++n) {
        total += d_powers[line(n)];
        mean += n * static_cast<double>(d_powers[line(n)]);
        if (d_powers[line(n)] >= std::clamp(floor, clear_line * d_powers[peak], d_powers[peak])) {
            first = std::min(first, n);
            last = n;
        }
    }
    mean /= total;
    d_span = 1.0 * (last - first) / size;
    d_peak = peak;
    d_reach = reach;

    cfloat* powers = clear_input();
    const double early = mean - early_prefixes * reach, late = mean + late_prefixes * reach;
    for (int n = -reach; n <= reach; ++n) {
        const float power = d_powers[line(n)];
        if (n >= early && n <= late)
            powers[line(n)] = power / total + unseen_share / (late - early + 1);
        else if (power > floor)
            powers[line(n)] = power / total;
    }
    std::copy_n(d_transform.run(), d_carriers.count, d_correlation.begin());
}

void delay_profile::describe(line_spectrum& lines) const
{
    const int size = d_powers.size(), peak = 2 * d_peak < size ? d_peak : d_peak - size;
    const float least = clear_line * *std::max_element(d_powers.begin(), d_powers.end());
    lines.places.clear();
    lines.powers.clear();
    for (int line = peak - d_reach; line <= peak + d_reach; ++line)
        if (const float power = d_powers[(line + size) % size]; power >= least) {
            lines.places.push_back(1.0 * line / lines_per_sample);
            lines.powers.push_back(power);
        }
}

void delay_profile::sharpen(const frame& tracked)
{
    std::fill(d_powers.begin(), d_powers.end(), 1e-20F);
    for (int symbol = 0; symbol < tracked.symbols();
         symbol += 1 + tracked.symbols() / sharpening_symbols) {
        for (const frame::antenna& at : tracked.antennas) {
            cfloat* conjugates = clear_input();
            for (int k = 0; k < d_carriers.count; ++k)
                conjugates[k] = std::conj(at.channel[symbol][k]);
            add_periodogram();
        }
    }
    const int size = d_powers.size();
    cfloat* powers = d_transform.input();
    const float peak = *std::max_element(d_powers.begin(), d_powers.end());
    float total = 0;
    for (int line = 0; line < size; ++line) {
        const float before = d_powers[(line + size - lines_per_sample) % size],
                    after = d_powers[(line + lines_per_sample) % size];
        const float ratio = std::min(d_powers[line] / std::max(before, after), 1.0F);
        powers[line] = std::pow(d_powers[line] / peak, sharpness) * ratio * ratio;
        total += powers[line].real();
    }
    const cfloat* lags = d_transform.run();
    for (int k = 0; k < d_carriers.count; ++k)
        d_correlation[k] = lags[k] / total;
}

} // namespace gr::kalmanchan::kernel::ofdm
