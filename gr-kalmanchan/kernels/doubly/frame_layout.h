// What the receivers know of a frame.
#pragma once

#include "kernels/core/common.h"
#include "kernels/doubly/convolutional.h"

#include <gnuradio/kalmanchan/doubly_models.h>

#include <cmath>
#include <vector>

namespace gr::kalmanchan::kernel::doubly {

/// A slot is a sample of a single-carrier frame, or a tone of an OFDM frame.
struct frame_layout {
    int length, taps;
    int fft_len;                  ///< 0 for a single carrier
    int first_tone;               ///< where the circle of tones is cut open: amid some pilots
    std::vector<cfloat> pilots;   ///< per slot; zero under the data
    std::vector<int> data_slots;  ///< ascending
    std::vector<int> interleaver; ///< for each bit that is sent, its place in the code; or empty

    int symbols() const { return static_cast<int>(data_slots.size()); }
    bool coded() const { return !interleaver.empty(); }
    int bits() const { return coded() ? symbols() - code_memory : 2 * symbols(); }
};

constexpr int max_frame_len = 8192, max_taps = 80;

/// Checks the frame.
frame_layout layout_of(const doubly_frame& frame);

/// The frames that the blocks take at a time, and that a learner sees between two calls.
int batch_frames(int frame_len);

/// A sample that is not finite counts as zero.
inline cfloat finite_or_zero(cfloat sample)
{
    return std::isfinite(sample.real()) && std::isfinite(sample.imag()) ? sample : 0;
}

/// A Gaussian belief about each slot.
struct slot_beliefs {
    std::vector<cfloat> mean;
    std::vector<float> variance;
};

} // namespace gr::kalmanchan::kernel::doubly
