#include "kernels/lte/surprise_meter.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::kalmanchan::kernel::lte {
namespace {

/// Beside the paths, so much of the noise, and so many deviations of that measure more, is a drift.
constexpr double drift_ratio = 1.3, drift_deviations = 4;

std::array<right_factor, 2> by_comb(const std::vector<cfloat>& both, int rows)
{
    const auto middle = both.begin() + both.size() / 2;
    return {right_factor({both.begin(), middle}, rows), right_factor({middle, both.end()}, rows)};
}

} // namespace

surprise_meter::surprise_meter(const expectation& expected, int ports, int pilots)
    : d_ports(ports), d_pilots(pilots),
      d_size(in_range("modes", expected.modes, 1, pilots) *
             in_range("the number of tiles", expected.tile_starts.size(), 1, pilots)),
      d_tile_starts(expected.tile_starts), d_window_slots(expected.window_slots),
      d_steady_slots(in_range("steady_slots", expected.steady_slots, 1, 1000)),
      d_to_unit_noise(static_cast<float>(1 / std::sqrt(expected.noise))),
      d_to_values(by_comb(expected.to_values, expected.to_values.size() / 2 / expected.modes)),
      d_to_pilots(by_comb(expected.to_pilots, expected.modes)), d_beside(expected.beside, pilots),
      d_earlier(static_cast<int>(expected.last_values.size()) / ports / d_size),
      d_last_values(expected.last_values)
{
    const int width = d_to_values[0].rows();
    for (const int start : d_tile_starts)
        in_range("a tile's start", start, 0, pilots - width);
    require(expected.to_pilots.size() == expected.to_values.size() && d_earlier % 2 == 0 &&
                (!has_paths() || (width == pilots && d_tile_starts.size() == 1)),
            "the parts of the expectation do not fit together");
    if (expected.whitening.empty())
        return;
    require(!d_window_slots.empty(), "a window needs slots");
    for (const int slot : d_window_slots)
        in_range("a window's slot", slot, 0, d_window_slots.back());
    d_whitening = {expected.whitening, 2 * (d_window_slots.back() + 1)};
}

const std::vector<surprise_meter::surprise>&
surprise_meter::measure(const std::vector<const cfloat*>& subframes)
{
    const int count = static_cast<int>(subframes.size());
    const int band = static_cast<int>(d_tile_starts.size()) * d_to_values[0].rows();
    d_length = d_earlier + pilot_rows * count;
    d_values.resize(d_ports * d_size * d_length);
    d_left.resize(d_ports * pilot_rows * count * band);
    for (int row = 0; row < d_ports * d_size; ++row)
        std::copy_n(d_last_values.data() + row * d_earlier, d_earlier, &d_values[row * d_length]);

    d_surprises.assign(count, {0, std::numeric_limits<double>::quiet_NaN()});
    d_heard.assign(count, 0);
    for (int port = 0; port < d_ports; ++port)
        for (int symbol = 0; symbol < 2; ++symbol)
            split(subframes, port, symbol);
    for (int subframe = 0; subframe < count; ++subframe)
        d_surprises[subframe].noise /= d_heard[subframe] * (band - d_size);
    if (d_whitening.rows())
        measure_fading();
    return d_surprises;
}

/// One pilot symbol of every slot, into the modes' values and what they leave.
void surprise_meter::split(const std::vector<const cfloat*>& subframes, int port, int symbol)
{
    const right_factor &to_values = d_to_values[(port + symbol) % 2],
                       &to_pilots = d_to_pilots[(port + symbol) % 2];
    const int slots = 2 * static_cast<int>(subframes.size()), width = to_values.rows();
    const int tiles = static_cast<int>(d_tile_starts.size()), modes = to_values.columns();
    cfloat* left = &d_left[(2 * port + symbol) * slots * tiles * width];
    for (int row = 0; row < slots * tiles; ++row) {
        const int slot = row / tiles, in_subframe = port * pilot_rows + 2 * (slot % 2) + symbol;
        const cfloat* pilots = subframes[slot / 2] + in_subframe * d_pilots;
        std::copy_n(pilots + d_tile_starts[row % tiles], width, left + row * width);
    }
    to_values.multiply(left, width, slots * tiles, d_found);
    to_pilots.multiply(d_found.data(), to_values.padded(), slots * tiles, d_products);

    for (int row = 0; row < slots * tiles; ++row, left += width) {
        const int slot = row / tiles, tile = row % tiles;
        const cfloat *found = &d_found[row * to_values.padded()],
                     *fitted = &d_products[row * to_pilots.padded()];
        for (int mode = 0; mode < modes; ++mode)
            series(port, tile * modes + mode)[d_earlier + 2 * slot + symbol] = found[mode];
        for (int pilot = 0; pilot < width; ++pilot)
            left[pilot] -= fitted[pilot];
        d_surprises[slot / 2].noise += scaled_energy(left, width, d_to_unit_noise);
        d_heard[slot / 2] += tile == 0 && found[0] != cfloat();
    }
}

void surprise_meter::measure_fading()
{
    const int rows = d_ports * d_size, span = d_whitening.rows();
    for (int end = std::max(span, d_earlier + 2); end <= d_length; end += 2) {
        const cfloat* window = series(0, 0) + end - span;
        if (std::any_of(d_window_slots.begin(), d_window_slots.end(), [&](int slot) {
                return window[2 * slot] == cfloat() || window[2 * slot + 1] == cfloat();
            }))
            continue;
        d_whitening.multiply(window, d_length, rows, d_products);
        const double energy = scaled_energy(d_products.data(), rows * d_whitening.padded(), 1);
        double& highest = d_surprises[(end - 1 - d_earlier) / pilot_rows].fading;
        highest = std::fmax(highest, energy / rows);
    }
}

void surprise_meter::move_on(int left_out)
{
    const int end = d_length - pilot_rows * left_out;
    d_earlier = std::min(end, overlap);
    d_last_values.resize(d_ports * d_size * d_earlier);
    for (int row = 0; row < d_ports * d_size; ++row)
        std::copy_n(&d_values[row * d_length + end - d_earlier],
                    d_earlier,
                    d_last_values.data() + row * d_earlier);
}

bool surprise_meter::paths_have_drifted(double noise_ratio)
{
    const int slots = 2 * static_cast<int>(d_surprises.size()), padded = d_beside.padded();
    d_beside.multiply(d_left.data(), d_pilots, 2 * d_ports * slots, d_products);
    double energy = 0, terms = 0;
    for (int comb = 0; comb < 2 * d_ports; ++comb) {
        for (int first = 0; first < slots; first += d_steady_slots) {
            cfloat* sum = &d_products[(comb * slots + first) * padded];
            int heard = sum[0] != cfloat();
            for (int later = 1; later < std::min(d_steady_slots, slots - first); ++later) {
                const cfloat* more = sum + later * padded;
                heard += more[0] != cfloat();
                for (int path = 0; path < d_beside.columns(); ++path)
                    sum[path] += more[path];
            }
            if (!heard)
                continue;
            energy += scaled_energy(sum, padded, d_to_unit_noise) / heard;
            terms += d_beside.columns();
        }
    }
    return energy / terms > (drift_ratio + drift_deviations / std::sqrt(terms)) * noise_ratio;
}

} // namespace gr::kalmanchan::kernel::lte
