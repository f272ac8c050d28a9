// From the subframes of one or more antennas to symbols: equalizing, maximal-ratio combining, and
// cancelling inter-carrier interference (ICI).
#pragma once

#include "kernels/lte/equalizer.h"
#include "kernels/ofdm/ici_canceller.h"

#include <vector>

namespace gr::kalmanchan::kernel::lte {

/// Works on symbols `stride` subcarriers wide, with the cell in their middle.
class detector
{
public:
    static constexpr int max_antennas = 8;

    /// One subframe, as a channel estimator gives it.
    struct antenna {
        const cfloat* received = nullptr; ///< [symbol][stride]
        const cfloat* channel = nullptr;  ///< [symbol][max_ports][stride]
        const float* noise = nullptr;     ///< [symbol]
        float ici_variance = 0;           ///< the part of the noise to cancel, or zero
    };

    detector(int stride, int max_ports, int antennas);
    void set_cell(const cell& served, double window_lead);
    void set_window_lead(double window_lead);
    /// See equalizer::swap_port_pairs.
    void swap_port_pairs(bool swapped) { d_equalizer.swap_port_pairs(swapped); }

    /// Gives [symbol][stride], as equalizer::equalize does. `variances` may be null.
    void
    detect(int subframe, const std::vector<antenna>& antennas, cfloat* symbols, float* variances);

    /// Cancels the ICI in one symbol of the frame, at one antenna. `change` is the channel's change
    /// from one symbol to the next. The result is valid until the next call.
    const cfloat* clean(int symbol, const antenna& from, const cfloat* change);
    /// What is left of that antenna's noise then.
    static float noise_left(float noise, float ici_variance);

private:
    using slope = ofdm::ici_canceller::slope;

    slope slope_at(int row, const cfloat* channel) const;
    void combine(int symbol,
                 const std::vector<antenna>& antennas,
                 int rounds_done,
                 cfloat* symbols,
                 float* variances);

    int d_stride, d_max_ports, d_symbols = max_subframe_symbols;
    cell d_cell;
    equalizer d_equalizer;
    ofdm::ici_canceller d_canceller;
    std::vector<cfloat> d_cleaned, d_sent, d_branch;
    std::vector<float> d_branch_variances, d_unwanted_variances;
};

} // namespace gr::kalmanchan::kernel::lte
