// How the WCDMA blocks read a stream of samples: a slot at a time, in runs that start with a frame.
#pragma once

#include "lib/stream/scheduling.h"

#include <gnuradio/tags.h>

#include <utility>
#include <vector>

namespace gr::kalmanchan {

/// More than the slowest estimator and the interpolator hold back together.
constexpr int wcdma_waiting_slots = 400;

/// For input 0. Work on a slot looks on to `span` samples from its start.
struct wcdma_slot_reader {
    int slot, span;
    int scrambling_code;
    bool has_read = false;
    std::vector<tag_t> tags{}; ///< of all the available samples; the block fetches them
    pmt::pmt_t run_key = pmt::mp("sync"), code_key = pmt::mp("scrambling_code");

    int wanted(const gr::block& block) const { return items_to_wait_for(block, 0, span, slot); }

    int ready(const gr::block& block, int available) const
    {
        if (items_until_end(block, 0) == available)
            return available / slot;
        return available < span ? 0 : (available - span) / slot + 1;
    }

    /// How many of the `available` samples from the slot at `start` on belong to its run.
    int in_run(uint64_t start, int available) const
    {
        for (const tag_t& tag : tags)
            if (tag.offset >= start + slot && pmt::eq(tag.key, run_key))
                available = std::min<uint64_t>(available, tag.offset - start);
        return available;
    }

    /// Whether a run of another cell, or a second stream, begins at `start`. scrambling_code is
    /// then that cell's.
    bool starts_afresh(uint64_t start)
    {
        const int before = scrambling_code;
        for (const tag_t& tag : tags)
            if (tag.offset == start && pmt::eq(tag.key, run_key) && pmt::is_dict(tag.value))
                scrambling_code =
                    pmt::to_long(pmt::dict_ref(tag.value, code_key, pmt::from_long(before)));
        const bool again = std::exchange(has_read, true) && start == 0;
        return again || scrambling_code != before;
    }
};

} // namespace gr::kalmanchan
