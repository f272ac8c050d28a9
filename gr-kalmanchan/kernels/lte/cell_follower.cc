#include "kernels/lte/cell_follower.h"

#include <utility>

namespace gr::kalmanchan::kernel::lte {

cell_follower::cell_follower(
    double samp_rate, int n_prb, int antennas, double window_s, cell_watcher::search find)
    : d_samp_rate(samp_rate), d_width(prb_subcarriers * in_range("n_prb", n_prb, 6, max_prb)),
      d_watcher(samp_rate, antennas, 1, window_s, std::move(find))
{
}

follower::stream_shape cell_follower::shape() const
{
    return {d_watcher.antennas(),
            d_width,
            1L * cell_run::misses_to_lose * locked_cell::batch * max_subframe_symbols,
            max_subframe_symbols * base_rate / base_subframe,
            "lte_cell"};
}

int cell_follower::push(const std::vector<const void*>& antennas, int offset, int count)
{
    return d_watcher.push(antennas, offset, count);
}

follower::piece cell_follower::next(bool ended)
{
    cell_watcher::news news;
    while ((news = d_watcher.next(ended)).cell && !news.batch)
        d_status.locked = false;
    if (!news.cell)
        return {};
    const cell_run::batch& given = *news.batch;
    if (given.is_first)
        start_run(*news.cell, given);
    d_status.cfo_hz = news.cell->at.carrier * d_samp_rate;
    d_status.clock_error = news.cell->at.stretch * base_rate / d_samp_rate - 1;
    const bool has_moved = std::exchange(d_window_lead, given.window_lead) != given.window_lead;
    d_window_tag[0].second = d_window_lead;
    return {
        given.grids->data(), given.symbols, given.is_first, has_moved ? &d_window_tag : nullptr};
}

void cell_follower::start_over()
{
    d_watcher.start_over();
    d_status.locked = false;
}

void cell_follower::start_run(const found_cell& cell, const cell_run::batch& first)
{
    require(cell.width == d_width, "the found cell has another width than the output");
    fields tag = cell.run_tag;
    tag.emplace_back("subframe", static_cast<long>(first.subframe));
    tag.emplace_back("window_lead", d_window_lead = first.window_lead);
    tag.emplace_back("time_s", first.start / d_samp_rate);
    d_status.run_tag = std::make_shared<const fields>(std::move(tag));
    d_status.identity = std::make_shared<const fields>(cell.identity);
    d_status.locked = true;
    ++d_status.runs;
}

} // namespace gr::kalmanchan::kernel::lte
