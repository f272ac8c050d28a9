// One-tap equalization and transmit-diversity combining (TS 36.211 clause 6.3.4.3).
#pragma once

#include "kernels/lte/frame_layout.h"

namespace gr::kalmanchan::kernel::lte {

/// Works on symbols `stride` subcarriers wide, with the cell in their middle.
class equalizer
{
public:
    explicit equalizer(int stride) : d_stride(stride) {}
    void set_cell(const cell& served);

    /// channel is [port][stride]; `noise` is the variance of noise plus channel error. The symbols
    /// are unbiased. Where there is none (pilots, guards, erasures): 0, with an infinite variance.
    void equalize(int symbol,
                  const cfloat* received,
                  const cfloat* channel,
                  float noise,
                  cfloat* symbols,
                  float* variances) const;

private:
    int d_stride;
    cell d_cell;
    frame_layout d_layout;
};

} // namespace gr::kalmanchan::kernel::lte
