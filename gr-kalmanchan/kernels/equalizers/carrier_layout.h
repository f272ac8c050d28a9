// Turns the carrier lists of the stock OFDM blocks into tiles with bases of delay modes.
#pragma once

#include "kernels/core/common.h"

#include <vector>

namespace gr::kalmanchan::kernel {

/// A set per symbol in each. Carriers are frequencies from -fft_len, taken modulo fft_len.
struct carrier_lists {
    std::vector<std::vector<int>> occupied, pilots;
    std::vector<std::vector<cfloat>> pilot_symbols;
};

/// The carriers in use, by rising frequency, in tiles of `width` slots. Each tile has its own real
/// orthonormal basis, whose modes hold ever longer delays to both sides of zero.
struct carrier_layout {
    int fft_len, tiles, modes, width;
    std::vector<int> bins;        ///< [slot]: the index in a symbol, or -1 for padding
    std::vector<int> frequencies; ///< [slot], in steps of the closest spacing
    std::vector<float> basis;     ///< [tile][mode, padded to the width][slot of the tile]
    /// Each of these three cycles on its own, a set per symbol.
    std::vector<std::vector<int>> data_slots, pilot_slots;
    std::vector<std::vector<cfloat>> pilot_values;
    int symbols_skipped;

    int slots() const { return tiles * width; }
};

carrier_layout
lay_out_carriers(int fft_len, carrier_lists lists, int symbols_skipped, bool input_is_shifted);

} // namespace gr::kalmanchan::kernel
