// Takes out the inter-carrier interference of a channel that changes within an OFDM symbol.
#pragma once

#include "kernels/core/aligned_vector.h"
#include "kernels/lte/cell.h"

namespace gr::kalmanchan::kernel::lte {

/// A channel that moves along a straight line leaks j slope x / (2 pi d) from each element x to
/// the subcarrier d above it, where the slope is its change over one FFT window.
class ici_canceller
{
public:
    /// Subcarriers on each side whose leak is taken out; the others hold 2 % of its power.
    static constexpr int reach = 32;

    explicit ici_canceller(int stride);

    /// window_lead: of the FFT window's centre before the symbol's, in FFT lengths.
    void set_cell(const cell& served, double window_lead);

    /// Three symbols' channels [port][stride], and the weights that make them a slope.
    struct slope {
        const cfloat* channels[3];
        float weights[3];
    };
    /// `channel` is that of a whole subframe, with `item` values from one symbol to the next.
    slope slope_at(int in_subframe, const cfloat* channel, int item) const;

    /// sent is [port][stride]. Only the cell's own subcarriers of `cleaned` are written.
    void cancel(const cfloat* received, const cfloat* sent, const slope& change, cfloat* cleaned);

    struct workspace {
        int stride, ports = 1, half = 0; ///< half: subcarriers on each side of DC
        planar_vector<float> turn;       ///< undoes the window's lead; by subcarrier of the cell
        planar_vector<float> sources;    ///< by frequency, with DC and `reach` zeros at each end
    };

private:
    int d_symbols = max_subframe_symbols;
    workspace d_work;
};

} // namespace gr::kalmanchan::kernel::lte
