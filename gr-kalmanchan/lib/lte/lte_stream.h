// The stream between LTE blocks: one item is one OFDM symbol, and an "lte_cell" tag starts each
// unbroken run of subframes.
#pragma once

#include "kernels/lte/cell.h"
#include "lib/stream/tag_values.h"

namespace gr::kalmanchan {

struct lte_segment {
    kernel::lte::cell cell;
    int subframe;
    double window_lead; ///< of the FFT window's centre before the symbol's, in FFT lengths

    static pmt::pmt_t key()
    {
        static const pmt::pmt_t symbol = pmt::mp("lte_cell");
        return symbol;
    }

    /// Bit n is set if subframe n is all downlink.
    static unsigned downlink_of(const pmt::pmt_t& tag)
    {
        return pmt::to_long(field(tag, "downlink"));
    }

    static void require_one(bool has_begun)
    {
        kernel::require(has_begun,
                        "the stream has no lte_cell tag; it must come from the LTE synchronizer or "
                        "demodulator");
    }

    explicit lte_segment(const pmt::pmt_t& tag)
        : cell{static_cast<int>(pmt::to_long(field(tag, "cell_id"))),
               static_cast<int>(pmt::to_long(field(tag, "n_prb"))),
               static_cast<int>(pmt::to_long(field(tag, "ports"))),
               pmt::symbol_to_string(field(tag, "duplex")) == "tdd",
               pmt::symbol_to_string(field(tag, "cyclic_prefix")) == "extended"},
          subframe(kernel::in_range("subframe", pmt::to_long(field(tag, "subframe")), 0, 9)),
          window_lead(pmt::to_double(field(tag, "window_lead")))
    {
    }
};

/// Checks a block's arguments, and returns the subcarriers of its stream.
inline int lte_stream_width(int n_prb, int ports)
{
    const kernel::lte::cell largest{0, n_prb, ports};
    largest.check();
    return largest.subcarriers();
}

/// Enough that a block works on a frame while its neighbour works on another.
constexpr int lte_buffer_items = 22 * kernel::lte::max_subframe_symbols;

/// The synchronizer has moved its FFT window: from here on, this is the segment's window_lead.
inline pmt::pmt_t lte_window_key()
{
    static const pmt::pmt_t symbol = pmt::mp("lte_window_lead");
    return symbol;
}

/// From here on, the tracker's model.
inline pmt::pmt_t lte_model_key()
{
    static const pmt::pmt_t symbol = pmt::mp("lte_model");
    return symbol;
}

/// Here the channel becomes another, and the tracker does not smooth across.
inline pmt::pmt_t lte_change_key()
{
    static const pmt::pmt_t symbol = pmt::mp("lte_change");
    return symbol;
}

/// On an estimator's variance output: from here on, this much of the variance is inter-carrier
/// interference that is worth cancelling. Zero ends the cancelling.
inline pmt::pmt_t lte_ici_key()
{
    static const pmt::pmt_t symbol = pmt::mp("lte_ici");
    return symbol;
}

} // namespace gr::kalmanchan
