// The test sequence PRBS-23: b(n) = b(n-18) xor b(n-23), as in ITU-T O.150 but not inverted.
#pragma once

#include <cstdint>

namespace gr::kalmanchan::kernel {

class prbs
{
public:
    static constexpr int degree = 23, tap = 18;

    /// Each seed starts at another place in the sequence.
    explicit prbs(uint32_t seed = 0) : d_next((seed * 2654435761U + 0x5A3C96U) % mask + 1) {}

    /// The sequence that starts with these `degree` bits.
    static prbs starting_with(const uint8_t* bits)
    {
        prbs sequence;
        sequence.d_next = 0;
        for (int i = 0; i < degree; ++i)
            sequence.d_next |= (bits[i] & 1U) << i;
        return sequence;
    }

    void generate(uint8_t* bits, int count)
    {
        // The next `tap` new bits depend only on bits that are already in the register.
        while (count > 0) {
            const int run = count < tap ? count : tap;
            for (int i = 0; i < run; ++i)
                *bits++ = d_next >> i & 1;
            const uint32_t fresh = (d_next ^ d_next >> (degree - tap)) & ((1U << run) - 1);
            d_next = d_next >> run | fresh << (degree - run);
            count -= run;
        }
    }

    void rewind(int count)
    {
        for (; count > 0; --count) {
            const uint32_t earlier = (d_next >> (degree - 1) ^ d_next >> (degree - 1 - tap)) & 1;
            d_next = (d_next << 1 | earlier) & mask;
        }
    }

    /// All zeros satisfy the recurrence too, but are not part of the sequence.
    bool valid() const { return d_next != 0; }

private:
    static constexpr uint32_t mask = (1U << degree) - 1;
    uint32_t d_next; ///< the next `degree` bits, the first in bit 0
};

} // namespace gr::kalmanchan::kernel
