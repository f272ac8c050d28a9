// The constituent of the turbo codes of LTE and cdma2000, and its max-log-MAP decoder.
//
// A block is cut into windows that are decoded side by side, one in each SIMD lane. The cut does
// not depend on the processor and the arithmetic is whole numbers, so every target gives the same
// bits.
#pragma once

#include "kernels/core/aligned_vector.h"

#include <array>
#include <cstdint>
#include <vector>

namespace gr::kalmanchan::kernel::turbo {

constexpr int states = 8, tail_steps = 3, max_parities = 2;

/// 1 + D^2 + D^3. A state is the register's last three inputs, the newest in bit 2.
constexpr int feedback(int state) { return (state ^ state >> 1) & 1; }
constexpr int next_state(int state, int bit) { return (bit ^ feedback(state)) << 2 | state >> 1; }

/// X, Y0 = 1 + D + D^3 and Y1 = 1 + D + D^2 + D^3, in bits 0, 1 and 2.
constexpr int branch_output(int state, int bit)
{
    const int y0 = (bit ^ feedback(state) ^ state >> 2 ^ state) & 1;
    return bit | y0 << 1 | ((y0 ^ state >> 1) & 1) << 2;
}

/// Values lie as [step][window], with room for this many windows.
constexpr int max_windows = 32;
using by_window = aligned_vector<int16_t>;

/// Steps by which a window reaches into each neighbour, from where the last iteration left off.
constexpr int run_in = 32;

/// With these limits, two states differ by at most 3 (3 x 511 + 1535), and no sum overflows.
constexpr int16_t largest_ratio = 511, largest_extrinsic = 1535, impossible = -6000;

/// One constituent of one block. Ratios are above zero for a 0.
struct trellis {
    int windows = 0, steps = 0, parities = 0;
    std::array<by_window, 1 + max_parities> received; ///< X, Y0 and Y1
    by_window prior;                                  ///< X, and what the other has learnt
    by_window for_other, posterior;
    std::array<int16_t, states> at_end{}; ///< the backward metrics that the tail gives
    /// [state][window]: the metrics `run_in` steps before a window's end, and after its start.
    by_window late_forward, early_backward;

    /// Makes room, and forgets the last block.
    void reset(int window_count, int window_steps, int parity_count);
};

/// Sets `posterior`, and `for_other` to X plus what this constituent has learnt.
void decode_constituent(trellis& code);

/// to[i] = from[sources[i]], where each step's sources lie in one step. It does nothing and returns
/// false on a processor without SIMD.
bool shuffle_steps(const by_window& from, const std::vector<uint16_t>& sources, by_window& to);

/// Scales ratios so that a usual one is well inside the limit. Those not finite become zero.
void quantize(const float* ratios, int count, int16_t* levels);

/// The sum modulo 2 of the `remainders` of the bits that are 1, by their low and high 16 bits. It
/// is `undecided` if a bit with a remainder has no evidence either way.
constexpr uint32_t undecided = ~0U;
uint32_t syndrome(const trellis& code, const std::array<by_window, 2>& remainders);

} // namespace gr::kalmanchan::kernel::turbo
