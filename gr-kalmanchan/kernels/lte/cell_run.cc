#include "kernels/lte/cell_run.h"

#include <utility>

namespace gr::kalmanchan::kernel::lte {

cell_run::cell_run(found_cell found, int antennas, long begins_by)
    : d_cell(std::move(found), antennas), d_begins_by(begins_by)
{
}

double cell_run::unconfirmed_from() const
{
    return d_held > d_confirmed ? d_batches[d_confirmed].start : d_cell.now().at.start;
}

double cell_run::next_batch_end() const
{
    return d_cell.now().at.later(locked_cell::batch * base_subframe).start;
}

void cell_run::advance(const std::vector<sample_history>& antennas, int count)
{
    if (d_confirmed)
        d_held = d_confirmed = d_given = 0;
    const found_cell& now = d_cell.now();
    batch& next = d_batches[d_held];
    next.symbols = count * now.served.subframe_symbols();
    next.grids.reset();
    next.grids = d_grids.take();
    next.grids->resize(antennas.size() * next.symbols * now.width);
    next.subframe = now.subframe;
    next.start = now.at.start;
    next.window_lead = now.window_lead;
    next.is_first = !d_has_begun;
    if (d_cell.advance(antennas, count, next.grids->data())) {
        d_has_begun = true;
        d_confirmed = ++d_held;
    } else {
        d_is_over = d_has_begun ? ++d_held == misses_to_lose : now.at.start > d_begins_by;
    }
}

const cell_run::batch* cell_run::take()
{
    return d_given < d_confirmed ? &d_batches[d_given++] : nullptr;
}

} // namespace gr::kalmanchan::kernel::lte
