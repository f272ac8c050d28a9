#include "kernels/lte/cell_watcher.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::kalmanchan::kernel::lte {
namespace {

constexpr double context_s = 50e-6;
/// Two frames: a cell that fills more of a window is found in that one.
constexpr int lead_batches = 4;

cell_watcher::known_cell known(const cell_run& run)
{
    const found_cell& now = run.cell().now();
    return {now.serial, now.at.carrier};
}

} // namespace

cell_watcher::cell_watcher(
    double samp_rate, int antennas, int most_cells, double window_s, search find)
    : d_most_cells(in_range("the number of cells", most_cells, 1, 504)),
      d_longest_window(static_cast<long>(in_range("the search window", window_s, 0.03, 0.2) *
                                         in_range("the sample rate", samp_rate, base_rate, 250e6))),
      d_context(context_s * samp_rate),
      d_lead(lead_batches * locked_cell::batch * subframe_s * samp_rate + d_context),
      d_find(std::move(find)), d_window_length(d_longest_window)
{
    for (int antenna = in_range("rx_antennas", antennas, 1, 8); antenna > 0; --antenna)
        d_antennas.emplace_back(d_longest_window + std::lround(1.5 * d_lead));
}

int cell_watcher::push(const std::vector<const void*>& antennas, int offset, int count)
{
    // All hold the same stretch, so all have the same room.
    for (size_t i = 0; i < d_antennas.size(); ++i)
        count = d_antennas[i].push(static_cast<const cfloat*>(antennas[i]) + offset, count);
    return count;
}

cell_watcher::news cell_watcher::next(bool ended)
{
    d_retired.clear();
    do {
        for (auto run = d_runs.begin(); run != d_runs.end(); ++run) {
            if (const cell_run::batch* batch = run->take())
                return {&run->cell().now(), batch, batch->start};
            if (!run->is_over())
                continue;
            d_retired.splice(d_retired.end(), d_runs, run);
            if (!run->has_begun())
                break;
            retire(*run);
            return {&run->cell().now(), nullptr, run->unconfirmed_from()};
        }
    } while (step(ended));
    return {};
}

void cell_watcher::start_over()
{
    d_runs.clear();
    d_window_start = d_earliest = d_antennas[0].end();
    d_window_length = d_longest_window;
}

/// Does what is due first, if its samples are all there.
bool cell_watcher::step(bool ended)
{
    drop_old_samples();
    const long end = d_antennas[0].end();
    cell_run* first = nullptr;
    for (cell_run& run : d_runs)
        if ((!ended || run.cell().subframes_before(end)) &&
            (!first || run.next_batch_end() < first->next_batch_end()))
            first = &run;

    const long window_end = d_window_start + d_window_length;
    if (is_searching() && !(ended && d_window_start >= end) &&
        !(first && first->next_batch_end() + d_context <= window_end)) {
        // With one sample more, it is known not to be the last.
        if (!ended && end <= window_end)
            return false;
        search_window(std::min(end, window_end) - d_window_start, end <= window_end);
        return true;
    }
    if (!first || (!ended && end < first->next_batch_end() + d_context))
        return false;
    first->advance(d_antennas, std::min(first->cell().subframes_before(end), locked_cell::batch));
    return true;
}

void cell_watcher::search_window(long count, bool is_last)
{
    const long start = d_window_start;
    auto asked =
        std::make_shared<window>(window{d_windows.take(), start, is_last, {}, std::move(d_lost)});
    d_lost.clear();
    asked->samples->clear();
    asked->samples->reserve(d_antennas.size() * count);
    for (const sample_history& antenna : d_antennas) {
        const cfloat* samples = antenna.data() + (start - antenna.origin());
        asked->samples->insert(asked->samples->end(), samples, samples + count);
    }
    for (const cell_run& run : d_runs)
        asked->held.push_back(known(run));

    findings found = d_find(std::move(asked));
    require(found.next_start > start ||
                (found.next_start == start && found.next_length > d_window_length),
            "the search does not move on");
    d_window_start = found.next_start;
    d_window_length = in_range("the next window", found.next_length, 1, d_longest_window);
    for (found_cell& cell : found.cells) {
        if (d_runs.size() == d_most_cells)
            break;
        for (int batch = 0; batch < lead_batches; ++batch) {
            const stream_position earlier = cell.at.later(-locked_cell::batch * base_subframe);
            if (earlier.start < d_earliest)
                break;
            cell.at = earlier;
            cell.subframe = (cell.subframe + locked_cell::batch) % 10;
        }
        d_runs.emplace_back(std::move(cell), antennas(), start + count);
    }
    if (!is_searching())
        d_windows.clear();
}

void cell_watcher::retire(const cell_run& run)
{
    d_lost.push_back(known(run));
    d_window_start = d_earliest = std::max(d_earliest, static_cast<long>(run.unconfirmed_from()));
    d_window_length = d_longest_window;
}

/// A run that has not begun may never do, and the search then goes on where it was.
void cell_watcher::drop_old_samples()
{
    double oldest = INFINITY;
    bool may_search = is_searching();
    for (const cell_run& run : d_runs) {
        oldest = std::min(oldest, run.unconfirmed_from());
        may_search |= !run.has_begun();
    }
    if (may_search)
        oldest = std::min(oldest, d_window_start - d_lead);
    d_earliest = std::max(d_earliest, static_cast<long>(oldest));
    if (!may_search)
        d_window_start = std::max(d_window_start, d_earliest);
    for (sample_history& antenna : d_antennas)
        antenna.keep_from(oldest - d_context);
}

bool cell_watcher::is_searching() const { return d_runs.size() < d_most_cells; }

} // namespace gr::kalmanchan::kernel::lte
