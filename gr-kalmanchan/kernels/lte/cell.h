// What a block must know of an LTE cell, and the sizes of a frame with the normal cyclic prefix.
#pragma once

#include "kernels/common.h"

namespace gr::kalmanchan::kernel::lte {

constexpr int subframe_symbols = 14;
constexpr int frame_symbols = 140;
constexpr int prb_subcarriers = 12;
constexpr int max_prb = 100;

struct cell {
    int id = 0;
    int n_prb = 6; ///< the middle resource blocks that are received, not the whole cell's
    int ports = 1;
    bool tdd = false;

    int subcarriers() const { return prb_subcarriers * n_prb; }

    void check() const
    {
        in_range("cell_id", id, 0, 503);
        in_range("n_prb", n_prb, 6, max_prb);
        require(ports == 1 || ports == 2 || ports == 4, "ports must be 1, 2 or 4");
    }
};

} // namespace gr::kalmanchan::kernel::lte
