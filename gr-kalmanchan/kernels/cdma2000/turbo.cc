#include "kernels/cdma2000/turbo.h"

#include "kernels/core/common.h"

#include <algorithm>
#include <cmath>

namespace gr::kalmanchan::kernel::cdma2000 {

namespace {
constexpr int tail_steps = turbo_code::tail_rows / 2;
constexpr float impossible = -1e30F;
/// Max-log-MAP overrates its own conclusions.
constexpr float extrinsic_weight = 0.75F;

/// A state is the register's last three inputs, the newest in bit 2.
constexpr int feedback(int state) { return (state ^ state >> 1) & 1; }
constexpr int next_state(int state, int bit) { return (bit ^ feedback(state)) << 2 | state >> 1; }

/// X, Y0 and Y1 in bits 2, 1 and 0.
constexpr int branch_output(int state, int bit)
{
    const int y0 = (bit ^ feedback(state) ^ state >> 2 ^ state) & 1;
    return bit << 2 | y0 << 1 | ((y0 ^ state >> 1) & 1);
}
} // namespace

uint16_t crc16(const uint8_t* bits, int count)
{
    unsigned remainder = 0xFFFF;
    for (int i = 0; i < count; ++i)
        remainder = (remainder << 1 ^ ((remainder >> 15 ^ bits[i]) & 1) * 0xC867) & 0xFFFF;
    return remainder;
}

turbo_code::turbo_code(std::vector<int> interleaver)
    : d_interleaver(std::move(interleaver)),
      d_size(in_range("the interleaver's length", d_interleaver.size(), crc_bits + 1, 1 << 16)),
      d_bits(d_size), d_extrinsic(d_size), d_forward(d_size + tail_steps + 1),
      d_branches(d_size + tail_steps)
{
    for (const int address : d_interleaver)
        require(address >= 0 && address < d_size && !d_bits[address]++,
                "the interleaver must be a permutation");
}

void turbo_code::encode(const uint8_t* payload, uint8_t* codeword)
{
    for (int i = 0; i < payload_bits(); ++i)
        d_bits[i] = payload[i] & 1;
    const uint16_t crc = crc16(d_bits.data(), payload_bits());
    for (int i = 0; i < crc_bits; ++i)
        d_bits[payload_bits() + i] = crc >> (crc_bits - 1 - i) & 1;

    for (int constituent = 0; constituent < 2; ++constituent) {
        int state = 0;
        for (int step = 0; step < d_size + tail_steps; ++step) {
            const int bit = step < d_size ? d_bits[bit_of(constituent, step)] : feedback(state);
            const int output = branch_output(state, bit);
            state = next_state(state, bit);
            if (step < d_size) {
                uint8_t* to = codeword + row * step;
                to[0] = d_bits[step];
                to[1 + 2 * constituent] = output >> 1 & 1;
                to[2 + 2 * constituent] = output & 1;
            } else {
                uint8_t* to = codeword + row * (step + tail_steps * constituent);
                to[0] = to[1] = bit;
                to[2] = output >> 1 & 1;
                to[3] = to[4] = output & 1;
            }
        }
    }
}

bool turbo_code::decode(const float* ratios, int iterations, uint8_t* payload)
{
    in_range("iterations", iterations, 1, 64);
    std::fill(d_extrinsic.begin(), d_extrinsic.end(), 0.0F);
    for (int i = 0; i < d_size; ++i)
        d_bits[i] = ratios[row * i] < 0;
    bool holds = crc16(d_bits.data(), d_size) == 0;
    for (int half = 0; half < 2 * iterations && !holds; ++half) {
        decode_constituent(half % 2, ratios);
        holds = crc16(d_bits.data(), d_size) == 0;
    }
    std::copy_n(d_bits.begin(), payload_bits(), payload);
    return holds;
}

/// Takes the other constituent's extrinsic values, leaves its own, and decides the bits.
void turbo_code::decode_constituent(int constituent, const float* ratios)
{
    const int steps = d_size + tail_steps;
    d_forward[0].fill(impossible);
    d_forward[0][0] = 0;
    for (int step = 0; step < steps; ++step) {
        float x = 0, y0 = 0, y1 = 0;
        if (step < d_size) {
            const int bit = bit_of(constituent, step);
            x = ratios[row * bit] + d_extrinsic[bit];
            y0 = ratios[row * step + 1 + 2 * constituent];
            y1 = ratios[row * step + 2 + 2 * constituent];
        } else {
            const float* tail = ratios + row * (step + tail_steps * constituent);
            x = tail[0] + tail[1];
            y0 = tail[2];
            y1 = tail[3] + tail[4];
        }
        const metrics branch = {0, -y1, -y0, -y0 - y1, -x, -x - y1, -x - y0, -x - y0 - y1};
        const metrics before = d_forward[step];
        metrics after;
        after.fill(impossible);
#pragma GCC unroll 16
        for (int i = 0; i < 2 * states; ++i) {
            float& best = after[next_state(i / 2, i % 2)];
            best = std::max(best, before[i / 2] + branch[branch_output(i / 2, i % 2)]);
        }
        for (int state = 0; state < states; ++state)
            d_forward[step + 1][state] = after[state] - after[0];
        d_branches[step] = branch;
    }

    metrics later = d_forward[0];
    for (int step = steps - 1; step >= 0; --step) {
        const metrics &branch = d_branches[step], &forward = d_forward[step];
        metrics earlier;
        earlier.fill(impossible);
        float best[2] = {impossible, impossible};
#pragma GCC unroll 16
        for (int i = 0; i < 2 * states; ++i) {
            const int state = i / 2, bit = i % 2;
            const float onward = branch[branch_output(state, bit)] + later[next_state(state, bit)];
            earlier[state] = std::max(earlier[state], onward);
            best[bit] = std::max(best[bit], forward[state] + onward);
        }
        for (int state = 0; state < states; ++state)
            later[state] = earlier[state] - earlier[0];
        if (step < d_size) {
            const int bit = bit_of(constituent, step);
            d_bits[bit] = best[1] > best[0];
            d_extrinsic[bit] = extrinsic_weight * (best[0] - best[1] + branch[4]);
        }
    }
}

} // namespace gr::kalmanchan::kernel::cdma2000
