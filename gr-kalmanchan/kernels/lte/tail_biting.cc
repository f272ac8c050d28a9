#include "kernels/lte/tail_biting.h"

#include "kernels/core/common.h"
#include "kernels/core/simd_config.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/lte/tail_biting.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using words = hn::CappedTag<float, 8>; // so that a byte holds a choice for each
constexpr int lanes = static_cast<int>(hn::MaxLanes(words()));
constexpr int memory = 6, states = 1 << memory, streams = 3;
constexpr int laps = 3; // the start state is unknown, so only the middle lap is kept

/// The three coded bits. `window` holds the newest bit in bit 6 and the oldest in bit 0.
constexpr int label(unsigned window)
{
    return __builtin_parity(window & 0133) | __builtin_parity(window & 0171) << 1 |
           __builtin_parity(window & 0165) << 2;
}

/// Leaves the last metrics in `metrics`, [state][word]. `soft` is [stream][bit][word].
void choose_paths(const float* soft, int length, float* metrics, uint8_t* choices)
{
    const words d;
    HWY_ALIGN float both[2][states * lanes] = {};
    for (int step = 0; step < laps * length; ++step, choices += states) {
        hn::Vec<words> branches[1 << streams];
        branches[0] = hn::Zero(d);
#pragma GCC unroll 4
        for (int stream = 0; stream < streams; ++stream) {
            const auto ratio = hn::LoadU(d, soft + (stream * length + step % length) * lanes);
#pragma GCC unroll 4
            for (int lower = 0; lower < 1 << stream; ++lower)
                branches[1 << stream | lower] = hn::Sub(branches[lower], ratio);
        }
        const float* before = both[step % 2];
        float* after = both[1 - step % 2];
#pragma GCC unroll 64
        for (int state = 0; state < states; ++state) {
            const float* from = before + 2 * state % states * lanes;
            const auto even = hn::Add(hn::Load(d, from), branches[label(2 * state)]);
            const auto odd = hn::Add(hn::Load(d, from + lanes), branches[label(2 * state + 1)]);
            hn::Store(hn::Max(even, odd), d, after + state * lanes);
            hn::StoreMaskBits(d, hn::Gt(odd, even), choices + state);
        }
    }
    std::copy_n(both[laps * length % 2], states * lanes, metrics);
}

} // namespace

void encode_tail_biting(const uint8_t* bits, int length, uint8_t* coded)
{
    unsigned window = 0;
    for (int i = -memory; i < length; ++i) {
        window = window >> 1 | (bits[(i + length) % length] & 1U) << memory;
        for (int stream = 0; i >= 0 && stream < streams; ++stream)
            coded[stream * length + i] = label(window) >> stream & 1;
    }
}

void decode_tail_biting(const float* soft_bits, int count, int length, uint8_t* bits)
{
    const int coded = streams * length;
    std::vector<float> soft(coded * lanes), metrics(states * lanes);
    std::vector<uint8_t> choices(laps * length * states + sizeof(uint64_t));
    for (int first = 0; first < count; first += lanes) {
        const int together = std::min(lanes, count - first);
        for (int word = 0; word < together; ++word)
            for (int i = 0; i < coded; ++i)
                soft[i * lanes + word] = soft_bits[(first + word) * coded + i];
        choose_paths(soft.data(), length, metrics.data(), choices.data());
        for (int word = 0; word < together; ++word) {
            int state = 0;
            for (int other = 1; other < states; ++other)
                if (metrics[other * lanes + word] > metrics[state * lanes + word])
                    state = other;
            for (int lap = laps - 1; lap > 0; --lap) {
                for (int bit = length - 1; bit >= 0; --bit) {
                    bits[(first + word) * length + bit] = state >> (memory - 1);
                    const int odd = choices[(lap * length + bit) * states + state] >> word & 1;
                    state = (2 * state + odd) & (states - 1);
                }
            }
        }
    }
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(encode_tail_biting);
HWY_EXPORT(decode_tail_biting);

namespace lte {

std::vector<uint8_t> tail_biting_encode(const std::vector<uint8_t>& bits)
{
    const int length = in_range("the number of bits", bits.size(), 6, 1 << 10);
    std::vector<uint8_t> coded(3 * length);
    HWY_DYNAMIC_DISPATCH(encode_tail_biting)(bits.data(), length, coded.data());
    return coded;
}

std::vector<uint8_t> tail_biting_decode(const std::vector<float>& soft_bits, int length)
{
    const int count = soft_bits.size() / 3 / in_range("the number of bits", length, 6, 1 << 10);
    std::vector<uint8_t> bits(count * length);
    HWY_DYNAMIC_DISPATCH(decode_tail_biting)(soft_bits.data(), count, length, bits.data());
    return bits;
}

} // namespace lte
} // namespace gr::kalmanchan::kernel
#endif
