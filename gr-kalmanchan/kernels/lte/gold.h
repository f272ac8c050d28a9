// The length-31 Gold sequence of TS 36.211 clause 7.2.
#pragma once

#include <algorithm>
#include <cstdint>

namespace gr::kalmanchan::kernel::lte {

inline void gold_sequence(uint32_t c_init, uint8_t* bits, int count)
{
    // No tap is above 3, so one step can advance both registers by up to 28 bits.
    constexpr int run = 25, discarded = 1600;
    uint32_t x1 = 1, x2 = c_init & 0x7FFFFFFF;
    for (int n = -discarded; n < count; n += run) {
        const uint32_t both = x1 ^ x2;
        for (int i = 0, wanted = n < 0 ? 0 : std::min(run, count - n); i < wanted; ++i)
            bits[n + i] = both >> i & 1;
        constexpr uint32_t fresh = (1U << run) - 1;
        x1 = x1 >> run | ((x1 ^ x1 >> 3) & fresh) << (31 - run);
        x2 = x2 >> run | ((x2 ^ x2 >> 1 ^ x2 >> 2 ^ x2 >> 3) & fresh) << (31 - run);
    }
}

} // namespace gr::kalmanchan::kernel::lte
