#include "kernels/lte/pilot_power.h"

#include "kernels/core/kaiser.h"
#include "kernels/lte/row_products.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::kalmanchan::kernel::lte {
namespace {

constexpr double window_beta = 3; ///< its side lobes hold 1 % of a path
/// A symbol with so many times the usual power is spoilt. Flat fading has 1 % of its power beyond.
constexpr float spoilt = 10;

} // namespace

pilot_power::pilot_power(const cell& served, unsigned downlink)
    : d_cell(served), d_downlink(downlink), d_window(2L * served.n_prb),
      d_to_delays(2 * served.n_prb, false), d_estimates(d_window.size())
{
    d_pilots.set_cell(served);
    double energy = 0;
    for (int m = 0; m < d_pilots.count(); ++m) {
        d_window[m] = kaiser_window(2.0 * m / (d_pilots.count() - 1) - 1, window_beta);
        energy += d_window[m] * d_window[m];
    }
    for (float& weight : d_window)
        weight /= std::sqrt(energy);
    take();
}

void pilot_power::add(const cfloat* grid, const cfloat* rest, int stride, int count, int subframe)
{
    const int symbols = d_cell.subframe_symbols(), size = d_pilots.count();
    const int margin = (stride - in_range("subcarriers", d_cell.subcarriers(), 1, stride)) / 2;
    d_heard.clear();
    d_levels.clear();
    for (int symbol = 0; symbol < count * symbols; ++symbol) {
        const int in_frame = (subframe * symbols + symbol) % d_cell.frame_symbols();
        const int comb = pilots::comb(d_cell, 0, in_frame);
        const long at = static_cast<long>(symbol) * stride + margin;
        if (comb < 0 || !(d_downlink >> in_frame / symbols & 1) ||
            !d_pilots.measure(rest + at, in_frame, comb, d_estimates))
            continue;
        d_rows.resize(std::max(d_rows.size(), (d_heard.size() + 1) * size));
        cfloat* row = &d_rows[d_heard.size() * size];
        for (int m = 0; m < size; ++m)
            row[m] = {d_estimates.re[m], d_estimates.im[m]};
        const heard_symbol heard{scaled_energy(row, size, 1),
                                 scaled_energy(grid + at, d_cell.subcarriers(), 1)};
        if (heard.level > 0 && std::isfinite(heard.total)) {
            d_heard.push_back(heard);
            d_levels.push_back(heard.level);
        }
    }
    if (d_heard.empty())
        return;

    const auto usual = d_levels.begin() + (d_levels.size() - 1) / 2;
    std::nth_element(d_levels.begin(), usual, d_levels.end());
    for (size_t i = 0; i < d_heard.size(); ++i) {
        if (!(d_heard[i].level < spoilt * *usual))
            continue;
        for (int m = 0; m < size; ++m)
            d_to_delays.input()[m] = d_rows[i * size + m] * d_window[m];
        const cfloat* response = d_to_delays.run();
        for (int delay = 0; delay < size; ++delay)
            d_sums.profile[delay] += std::norm(cdouble(response[delay]));
        d_sums.total += d_heard[i].total / d_cell.n_prb;
        ++d_sums.symbols;
    }
}

pilot_sums pilot_power::take()
{
    return std::exchange(d_sums, {std::vector<double>(d_window.size())});
}

} // namespace gr::kalmanchan::kernel::lte
