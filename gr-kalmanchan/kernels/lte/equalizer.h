// One-tap equalization and transmit-diversity combining (TS 36.211 clause 6.3.4.3).
#pragma once

#include "kernels/aligned_vector.h"
#include "kernels/lte/frame_layout.h"

#include <cstdint>
#include <vector>

namespace gr::kalmanchan::kernel::lte {

/// Works on symbols `stride` subcarriers wide, with the cell in their middle.
class equalizer
{
public:
    explicit equalizer(int stride);
    void set_cell(const cell& served);

    /// channel is [port][stride]; `noise` is the variance of noise plus channel error. The symbols
    /// are unbiased. Where there is none (pilots, guards, erasures): 0, with an infinite variance.
    void equalize(int symbol,
                  const cfloat* received,
                  const cfloat* channel,
                  float noise,
                  cfloat* symbols,
                  float* variances);

    /// Elements gathered side by side for SIMD. A pair on subcarriers j and k is
    ///   sqrt2 y_j = a x_j - b conj(x_k),    sqrt2 y_k = c x_k + d conj(x_j).
    /// A single element uses y_j = a x_j. The estimates replace y_j and y_k.
    struct gathered {
        aligned_vector<cfloat> y_j, y_k, a, b, c, d;
        aligned_vector<float> variance_j, variance_k;
    };

private:
    struct pair {
        int16_t j, k, first_port;
    };
    struct symbol_plan {
        std::vector<int16_t> singles;
        std::vector<pair> pairs;
    };

    int d_stride, d_ports = 1;
    frame_layout d_layout;
    std::vector<symbol_plan> d_plans;
    gathered d_gathered;
};

} // namespace gr::kalmanchan::kernel::lte
