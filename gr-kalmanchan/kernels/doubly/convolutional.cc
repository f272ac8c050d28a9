#include "kernels/doubly/convolutional.h"

#include <algorithm>
#include <bitset>

namespace gr::kalmanchan::kernel::doubly {

namespace {

constexpr float impossible = -1e9F;

/// The two coded bits, the first in bit 0. The newest input is bit 0 of `window`, so the generators
/// appear reversed.
int coded_pair(unsigned window)
{
    return (std::bitset<7>(window & 0155).count() & 1) | (std::bitset<7>(window & 0117).count() & 1)
                                                             << 1;
}

/// By value, which lets the compiler vectorize it.
float larger(float a, float b) { return a > b ? a : b; }

} // namespace

void convolutional_encode(const uint8_t* bits, int count, uint8_t* coded)
{
    unsigned window = 0;
    for (int i = 0; i < count + code_memory; ++i) {
        window = window << 1 | (i < count ? bits[i] & 1 : 0);
        const int pair = coded_pair(window);
        *coded++ = pair & 1;
        *coded++ = pair >> 1;
    }
}

convolutional_decoder::convolutional_decoder(int steps) : d_forward(steps + 1)
{
    for (int i = 0; i < pairs; ++i) {
        d_outputs[i] = coded_pair(2 * i);
        d_first_sign[i] = d_outputs[i] & 1 ? -0.5F : 0.5F;
        d_second_sign[i] = d_outputs[i] & 2 ? -0.5F : 0.5F;
    }
    d_forward[0].fill(impossible);
    d_forward[0][0] = 0;
}

convolutional_decoder::pair_metrics convolutional_decoder::branches(const float* ratios) const
{
    pair_metrics gains;
    for (int i = 0; i < pairs; ++i)
        gains[i] = d_first_sign[i] * ratios[0] + d_second_sign[i] * ratios[1];
    return gains;
}

// States i and i + pairs lead to 2 i and 2 i + 1. Both generators take the newest and the oldest
// bit, so the straight branches send one pair of bits and the crossing ones its complement.
void convolutional_decoder::decode(float* ratios, uint8_t* bits)
{
    const int steps = d_forward.size() - 1;
    for (int step = 0; step < steps; ++step) {
        const pair_metrics gain = branches(ratios + 2 * step);
        const metrics& from = d_forward[step];
        metrics to;
        for (int i = 0; i < pairs; ++i) {
            to[2 * i] = larger(from[i] + gain[i], from[i + pairs] - gain[i]) - from[0];
            to[2 * i + 1] = larger(from[i] - gain[i], from[i + pairs] + gain[i]) - from[0];
        }
        d_forward[step + 1] = to;
    }
    metrics later = d_forward[0];
    for (int step = steps - 1; step >= 0; --step) {
        const pair_metrics gain = branches(ratios + 2 * step);
        const metrics& from = d_forward[step];
        metrics earlier;
        pair_metrics straight, crossing, lead;
        for (int i = 0; i < pairs; ++i) {
            const float zero = later[2 * i] - later[0], one = later[2 * i + 1] - later[0];
            earlier[i] = larger(zero + gain[i], one - gain[i]);
            earlier[i + pairs] = larger(zero - gain[i], one + gain[i]);
            straight[i] = larger(from[i] + zero, from[i + pairs] + one) + gain[i];
            crossing[i] = larger(from[i] + one, from[i + pairs] + zero) - gain[i];
            lead[i] = d_forward[step + 1][2 * i + 1] + one - d_forward[step + 1][2 * i] - zero;
        }
        std::array<float, 4> best{impossible, impossible, impossible, impossible};
        int winner = 0;
        float top = impossible;
        for (int i = 0; i < pairs; ++i) {
            best[d_outputs[i]] = larger(best[d_outputs[i]], straight[i]);
            best[3 - d_outputs[i]] = larger(best[3 - d_outputs[i]], crossing[i]);
            const float either = larger(straight[i], crossing[i]);
            winner = either > top ? i : winner;
            top = larger(either, top);
        }
        ratios[2 * step] = larger(best[0], best[2]) - larger(best[1], best[3]);
        ratios[2 * step + 1] = larger(best[0], best[1]) - larger(best[2], best[3]);
        if (step < steps - code_memory)
            bits[step] = lead[winner] > 0;
        later = earlier;
    }
}

} // namespace gr::kalmanchan::kernel::doubly
