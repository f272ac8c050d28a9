// One-tap equalization and transmit-diversity combining (TS 36.211 clause 6.3.4.3).
#pragma once

#include "kernels/core/aligned_vector.h"
#include "kernels/lte/frame_layout.h"
#include "kernels/lte/pilots.h"

#include <cstdint>
#include <vector>

namespace gr::kalmanchan::kernel::lte {

/// Works on symbols `stride` subcarriers wide, with the cell in their middle.
class equalizer
{
public:
    explicit equalizer(int stride);
    void set_cell(const cell& served);

    /// Only for four ports, where pairs of subcarriers take turns between two pairs of ports: lets
    /// the other pair of ports begin each symbol.
    void swap_port_pairs(bool swapped) { d_swapped = swapped; }

    /// channel is [port][stride]; `noise` is the variance of noise plus channel error. The symbols
    /// are unbiased. Where there is none (pilots, guards, erasures): 0, with an infinite variance.
    void equalize(int symbol,
                  const cfloat* received,
                  const cfloat* channel,
                  float noise,
                  cfloat* symbols,
                  float* variances);

    /// The reverse: what each port sent, as [port][stride], if these were the symbols.
    void spread(int symbol, const cfloat* symbols, cfloat* sent) const;

    /// The roles of the cell's own subcarriers.
    const role* roles(int symbol) const { return d_layout.symbol(symbol); }

private:
    struct pair {
        int16_t j, k, first_port;
    };
    struct symbol_plan {
        int first_single = 0, singles = 0; ///< a stretch that port 0 sends alone
        std::vector<int16_t> holes;        ///< elements of the cell without a symbol
        std::vector<pair> pairs;
    };

    void plan_symbol(int symbol);
    void solve_scattered(const std::vector<pair>& pairs,
                         const cfloat* received,
                         const cfloat* channel,
                         float noise,
                         cfloat* symbols,
                         float* variances);

    int d_stride, d_margin = 0, d_swapped = 0;
    cell d_cell;
    pilots d_pilots;
    frame_layout d_layout;
    std::vector<symbol_plan> d_plans;
    aligned_vector<cfloat> d_received, d_one_port, d_other_port, d_symbols;
    aligned_vector<float> d_variances;
};

} // namespace gr::kalmanchan::kernel::lte
