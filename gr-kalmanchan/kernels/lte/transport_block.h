// A transport block's segments and their rate matching (TS 36.212 clauses 5.1.2 and 5.1.4.1.2).
#pragma once

#include "kernels/coding/turbo_code.h"

#include <memory>

namespace gr::kalmanchan::kernel::lte {

/// How one subframe carries a block.
struct rate_matching {
    int bits; ///< that are sent
    int unit; ///< of which a segment takes whole ones: a symbol's bits, or a pair's with diversity
    int rv;   ///< the redundancy version
};

class block_code
{
public:
    /// A codeword of `code` is the circular buffer without its dummies. So many of its bits are in
    /// use, and each redundancy version has its start among them. If there are several segments,
    /// `check` ends the block.
    block_code(std::shared_ptr<const turbo_code> code,
               const crc& check,
               int segments,
               int circle,
               const std::array<int, 4>& starts);

    int size() const { return d_segments * d_code->payload_bits() - check_bits(); }
    std::vector<uint8_t> encode(const uint8_t* bits, const rate_matching& sent) const;

private:
    friend class soft_block;

    int check_bits() const { return d_segments > 1 ? d_crc.bits() : 0; }
    /// Calls `each(first bit sent, first bit of the codeword, count)` for a segment's stretches.
    template <typename Each>
    void each_stretch(int segment, const rate_matching& sent, Each each) const;

    std::shared_ptr<const turbo_code> d_code;
    crc d_crc;
    int d_segments, d_circle;
    std::array<int, 4> d_starts;
};

/// Adds up the transmissions of one block. It keeps the soft bits only of segments that have
/// failed.
class soft_block
{
public:
    explicit soft_block(const block_code& code);

    /// Ratios are descrambled. With no iterations they are only added.
    void add(const float* ratios, const rate_matching& sent, int iterations);
    bool passed() const { return d_passed; }
    /// The best guess, if it has not passed.
    const uint8_t* bits() const { return d_bits.data(); }
    int size() const { return d_code.size(); }

private:
    struct segment {
        bool passed = false;
        std::vector<float> ratios;
    };

    block_code d_code;
    std::vector<segment> d_segments;
    std::vector<uint8_t> d_bits;
    bool d_passed = false;
};

/// Turns the sign of each ratio whose bit is 1.
void descramble(float* ratios, const uint8_t* bits, size_t count);

} // namespace gr::kalmanchan::kernel::lte
