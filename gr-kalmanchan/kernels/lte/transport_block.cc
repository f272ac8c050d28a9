#include "kernels/lte/transport_block.h"

#include "kernels/core/common.h"

#include <algorithm>

namespace gr::kalmanchan::kernel::lte {

block_code::block_code(std::shared_ptr<const turbo_code> code,
                       const crc& check,
                       int segments,
                       int circle,
                       const std::array<int, 4>& starts)
    : d_code(std::move(code)), d_crc(check), d_segments(in_range("segments", segments, 1, 64)),
      d_circle(in_range("the circle", circle, 1, d_code->codeword_bits())), d_starts(starts)
{
    for (const int start : starts)
        in_range("a start", start, 0, circle);
}

template <typename Each>
void block_code::each_stretch(int segment, const rate_matching& sent, Each each) const
{
    // The last few segments take one unit more.
    const int units = sent.bits / in_range("the unit", sent.unit, 1, 12);
    const int shorter = d_segments - units % d_segments;
    const auto first_of = [&](int n) {
        return sent.unit * (n * (units / d_segments) + std::max(n - shorter, 0));
    };
    int in_word = d_starts[in_range("rv", sent.rv, 0, 3)];
    for (int at = first_of(segment), end = first_of(segment + 1); at < end; in_word = 0) {
        const int count = std::min(end - at, d_circle - in_word);
        each(at, in_word, count);
        at += count;
    }
}

std::vector<uint8_t> block_code::encode(const uint8_t* bits, const rate_matching& sent) const
{
    std::vector<uint8_t> block(bits, bits + size()), word(d_code->codeword_bits());
    block.resize(size() + check_bits());
    if (check_bits())
        d_crc.append(block.data(), size());
    std::vector<uint8_t> coded(in_range("the bits sent", sent.bits, 0, 1 << 20));
    for (int segment = 0; segment < d_segments; ++segment) {
        d_code->encode(&block[segment * d_code->payload_bits()], word.data());
        each_stretch(segment, sent, [&](int at, int in_word, int count) {
            std::copy_n(word.begin() + in_word, count, coded.begin() + at);
        });
    }
    return coded;
}

soft_block::soft_block(const block_code& code)
    : d_code(code), d_segments(code.d_segments), d_bits(code.size() + code.check_bits())
{
}

void soft_block::add(const float* ratios, const rate_matching& sent, int iterations)
{
    const turbo_code& code = *d_code.d_code;
    thread_local std::vector<float> sums; // the same for every segment, so it stays in the cache
    sums.resize(code.codeword_bits());
    bool all_passed = true;
    for (int index = 0; index < static_cast<int>(d_segments.size()); ++index) {
        segment& own = d_segments[index];
        if (own.passed)
            continue;
        std::fill(std::copy(own.ratios.begin(), own.ratios.end(), sums.begin()), sums.end(), 0);
        d_code.each_stretch(index, sent, [&](int at, int in_word, int count) {
            float* to = sums.data() + in_word;
            for (int i = 0; i < count; ++i)
                to[i] += ratios[at + i];
        });
        uint8_t* bits = &d_bits[index * code.payload_bits()];
        own.passed = iterations > 0 && code.decode(sums.data(), iterations, true, bits);
        own.ratios = own.passed ? std::vector<float>() : sums;
        all_passed = all_passed && own.passed;
    }
    d_passed = all_passed && (!d_code.check_bits() || d_code.d_crc.of(bits(), d_bits.size()) == 0);
    if (all_passed && !d_passed) // some segment is wrong, and nothing says which
        d_segments.assign(d_segments.size(), {});
}

void descramble(float* ratios, const uint8_t* bits, size_t count)
{
    for (size_t i = 0; i < count; ++i)
        ratios[i] *= static_cast<float>(1 - 2 * bits[i]);
}

} // namespace gr::kalmanchan::kernel::lte
