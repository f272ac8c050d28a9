// Linear feedback shift registers, a bit at a time. prbs.h and lte/gold.h make many bits at once,
// since they run at the rate of the payload.
#pragma once

#include <bitset>
#include <cstdint>
#include <vector>

namespace gr::kalmanchan::kernel {

/// Bit k of `polynomial` stands for x^k, up to x^31: the sum of those s(i + k) is zero. Bit k of
/// `start` is s(k).
inline std::vector<uint8_t> m_sequence(uint32_t polynomial, uint32_t start, size_t count)
{
    int degree = 1;
    while (polynomial >> degree > 1)
        ++degree;
    std::vector<uint8_t> bits(count);
    for (uint8_t& bit : bits) {
        bit = start & 1;
        start = start >> 1 | (std::bitset<32>(start & polynomial).count() & 1) << (degree - 1);
    }
    return bits;
}

} // namespace gr::kalmanchan::kernel
