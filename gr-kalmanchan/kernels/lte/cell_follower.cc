#include "kernels/lte/cell_follower.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::kalmanchan::kernel::lte {
namespace {

constexpr double subframe_s = 1e-3, context_s = 50e-6;
/// A search takes longer than its window lasts. While none succeeds, up to this many windows are
/// passed over between two, so that the block keeps up with a radio.
constexpr int max_windows_skipped = 8;

} // namespace

cell_follower::cell_follower(
    double samp_rate, int n_prb, int antennas, double window_s, search find)
    : d_samp_rate(in_range("the sample rate", samp_rate, base_rate, 250e6)),
      d_width(prb_subcarriers * in_range("n_prb", n_prb, 6, max_prb)),
      d_window(static_cast<long>(in_range("the search window", window_s, 0.03, 0.2) * samp_rate)),
      d_context(context_s * samp_rate), d_find(std::move(find))
{
    const double batch_s = locked_cell::batch * subframe_s;
    for (int antenna = in_range("rx_antennas", antennas, 1, 8); antenna > 0; --antenna)
        d_antennas.emplace_back(d_window + std::lround(2 * batch_s * samp_rate));
    for (batch& one : d_batches)
        one.grids.resize(static_cast<size_t>(antennas) * locked_cell::batch * max_subframe_symbols *
                         d_width);
}

follower::stream_shape cell_follower::shape() const
{
    return {static_cast<int>(d_antennas.size()),
            d_width,
            1L * misses_to_lose * locked_cell::batch * max_subframe_symbols,
            max_subframe_symbols / subframe_s,
            "lte_cell"};
}

int cell_follower::push(const std::vector<const void*>& antennas, int offset, int count)
{
    // All hold the same stretch, so all have the same room.
    for (size_t i = 0; i < d_antennas.size(); ++i)
        count = d_antennas[i].push(static_cast<const cfloat*>(antennas[i]) + offset, count);
    return count;
}

follower::piece cell_follower::next(bool ended)
{
    if (d_given && d_given == d_confirmed)
        d_held = d_confirmed = d_given = 0;
    while (d_given == d_confirmed) {
        if (!(d_cell ? follow(ended) : acquire(ended)))
            return {};
    }
    const batch& given = d_batches[d_given++];
    const bool has_moved = std::exchange(d_window_lead, given.window_lead) != given.window_lead;
    d_window_tag[0].second = d_window_lead;
    return {given.grids.data(),
            given.symbols,
            std::exchange(d_run_is_new, false),
            has_moved ? &d_window_tag : nullptr};
}

void cell_follower::start_over()
{
    d_cell.reset();
    d_held = d_confirmed = d_given = d_failures = 0;
    d_search_from = d_antennas[0].end();
    d_status.locked = false;
}

/// Searches one window, if it is all there.
bool cell_follower::acquire(bool ended)
{
    const long start = d_search_from, count = std::min(d_antennas[0].end() - start, d_window);
    keep_from(start);
    if (count < (ended ? 1 : d_window))
        return false;
    d_search_from += count;
    bool silent = true;
    for (const sample_history& antenna : d_antennas) {
        const cfloat* window = antenna.data() + (start - antenna.origin());
        if (std::all_of(window, window + count, [](cfloat sample) { return sample == cfloat(); }))
            continue;
        silent = false;
        if (auto found = d_find(window, count, d_status)) {
            found->at.start += start;
            d_cell.emplace(std::move(*found), d_antennas.size(), d_width);
            for (batch& one : d_batches)
                std::fill(one.grids.begin(), one.grids.end(), cfloat());
            d_failures = 0;
            return true;
        }
    }
    if (!silent)
        d_search_from += d_window * std::min(++d_failures / 4, max_windows_skipped);
    return true;
}

/// Demodulates one batch, if it is all there.
bool cell_follower::follow(bool ended)
{
    const found_cell& cell = d_cell->now();
    const long start = static_cast<long>(cell.at.start);
    keep_from(d_held ? d_held_from : d_status.locked ? start : std::min(start, d_search_from));
    const double end = d_antennas[0].end() - (ended ? 0 : d_context);
    const int count = std::min(d_cell->subframes_before(end), locked_cell::batch);
    if (count < (ended ? 1 : locked_cell::batch))
        return false;

    const int subframe = cell.subframe;
    d_batches[d_held].symbols = count * cell.served.subframe_symbols();
    d_batches[d_held].window_lead = cell.window_lead;
    if (d_cell->advance(d_antennas, count, d_batches[d_held].grids.data())) {
        if (!d_status.locked)
            start_run(subframe);
        d_confirmed = ++d_held;
        d_status.cfo_hz = cell.at.carrier * d_samp_rate;
        d_status.clock_error = cell.at.stretch * base_rate / d_samp_rate - 1;
    } else if (!d_status.locked) {
        // The cell may begin later in the window in which it was found.
        if (cell.at.start > d_search_from)
            d_cell.reset();
    } else {
        d_held_from = d_held ? d_held_from : start;
        if (++d_held == misses_to_lose) {
            d_cell.reset();
            d_held = 0;
            d_search_from = d_held_from;
            d_status.locked = false;
        }
    }
    return true;
}

void cell_follower::start_run(int subframe)
{
    fields tag = d_cell->now().run_tag;
    tag.emplace_back("subframe", static_cast<long>(subframe));
    tag.emplace_back("window_lead", d_window_lead = d_batches[d_held].window_lead);
    d_status.run_tag = std::make_shared<const fields>(std::move(tag));
    d_status.identity = std::make_shared<const fields>(d_cell->now().identity);
    d_status.locked = d_run_is_new = true;
    ++d_status.runs;
}

void cell_follower::keep_from(double sample)
{
    for (sample_history& antenna : d_antennas)
        antenna.keep_from(sample - d_context);
}

} // namespace gr::kalmanchan::kernel::lte
