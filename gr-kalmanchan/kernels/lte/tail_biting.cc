#include "kernels/lte/tail_biting.h"

#include "kernels/core/common.h"

#include <algorithm>
#include <array>

namespace gr::kalmanchan::kernel::lte {

namespace {
constexpr int memory = 6, states = 1 << memory, streams = 3;
constexpr unsigned generators[streams] = {0133, 0171, 0165};

/// `window` holds the newest bit in bit 6 and the oldest in bit 0.
int coded_bit(unsigned window, int stream) { return __builtin_parity(window & generators[stream]); }
} // namespace

std::vector<uint8_t> tail_biting_encode(const std::vector<uint8_t>& bits)
{
    const int length = in_range("the number of bits", bits.size(), memory, 1 << 16);
    std::vector<uint8_t> coded(streams * length);
    unsigned window = 0;
    for (int i = -memory; i < length; ++i) {
        window = window >> 1 | (bits[(i + length) % length] & 1U) << memory;
        for (int stream = 0; i >= 0 && stream < streams; ++stream)
            coded[stream * length + i] = coded_bit(window, stream);
    }
    return coded;
}

std::vector<uint8_t> tail_biting_decode(const std::vector<float>& soft_bits)
{
    const int length = in_range("the number of bits", soft_bits.size() / streams, memory, 1 << 16);
    std::array<int, 2 * states> labels{};
    for (unsigned window = 0; window < labels.size(); ++window)
        for (int stream = 0; stream < streams; ++stream)
            labels[window] |= coded_bit(window, stream) << stream;

    // The start state is unknown: go round three times and keep the middle lap.
    std::vector<uint64_t> choices(3 * length);
    std::array<double, states> metric{}, next{};
    for (int step = 0; step < 3 * length; ++step) {
        std::array<double, 1 << streams> branch{};
        for (unsigned label = 0; label < branch.size(); ++label)
            for (int stream = 0; stream < streams; ++stream)
                branch[label] +=
                    soft_bits[stream * length + step % length] * (label >> stream & 1 ? -1 : 1);
        for (int state = 0; state < states; ++state) {
            const double even = metric[2 * state % states] + branch[labels[2 * state]];
            const double odd = metric[(2 * state + 1) % states] + branch[labels[2 * state + 1]];
            next[state] = std::max(even, odd);
            choices[step] |= static_cast<uint64_t>(odd > even) << state;
        }
        metric = next;
    }

    std::vector<uint8_t> bits(length);
    int state = std::max_element(metric.begin(), metric.end()) - metric.begin();
    for (int step = 3 * length - 1; step >= length; --step) {
        bits[step % length] = state >> (memory - 1);
        state = (2 * state + (choices[step] >> state & 1)) % states;
    }
    return bits;
}

} // namespace gr::kalmanchan::kernel::lte
