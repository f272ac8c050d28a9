// What a block must know of an LTE cell, and the sizes of its frames.
#pragma once

#include "kernels/core/common.h"

namespace gr::kalmanchan::kernel::lte {

constexpr int max_subframe_symbols = 14, min_subframe_symbols = 12;
constexpr int max_frame_symbols = 10 * max_subframe_symbols;
constexpr int prb_subcarriers = 12;
constexpr int max_prb = 100;
constexpr double subframe_s = 1e-3;

/// Base samples are those of the narrowest carrier.
constexpr double base_rate = 1.92e6;
constexpr int base_fft = 128, base_subframe = 1920;

struct cell {
    int id = 0;
    int n_prb = 6; ///< the middle resource blocks that are received, not the whole cell's
    int ports = 1;
    bool tdd = false;
    bool extended_prefix = false;

    int subcarriers() const { return prb_subcarriers * n_prb; }
    int slot_symbols() const { return extended_prefix ? 6 : 7; }
    int subframe_symbols() const { return 2 * slot_symbols(); }
    int frame_symbols() const { return 20 * slot_symbols(); }

    void check() const
    {
        in_range("cell_id", id, 0, 503);
        in_range("n_prb", n_prb, 6, max_prb);
        require(ports == 1 || ports == 2 || ports == 4, "ports must be 1, 2 or 4");
    }
};

} // namespace gr::kalmanchan::kernel::lte
