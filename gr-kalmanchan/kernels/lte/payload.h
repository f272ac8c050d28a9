// Reads the uncoded payload: scrambled QAM on every resource element that is not otherwise taken.
#pragma once

#include "kernels/lte/frame_layout.h"

#include <array>

namespace gr::kalmanchan::kernel::lte {

/// Works on symbols `stride` subcarriers wide, with the cell in their middle.
class payload_reader
{
public:
    payload_reader(int stride, int bits_per_symbol);
    /// Bit n of `downlink` is set if subframe n has a payload.
    void set_cell(const cell& served, unsigned downlink);

    /// Gives the payload's symbols and bits, and returns how many symbols there are. `symbols`
    /// needs room for a whole subframe.
    int read(int subframe, const cfloat* grid, cfloat* symbols, uint8_t* bits) const;

private:
    int d_stride, d_bits_per_symbol;
    cell d_cell;
    frame_layout d_layout;
    std::array<int, max_frame_symbols> d_counts{};     ///< of elements, by symbol of the frame
    std::array<std::vector<uint8_t>, 10> d_scrambling; ///< by subframe
};

} // namespace gr::kalmanchan::kernel::lte
