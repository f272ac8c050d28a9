#include "kernels/coding/crc.h"

#include "kernels/core/common.h"

namespace gr::kalmanchan::kernel {

crc::crc(uint32_t polynomial, uint32_t start) : d_polynomial(polynomial), d_start(start)
{
    while (polynomial >>= 1)
        ++d_bits;
    in_range("a CRC's length", d_bits, 8, 24);
    for (uint32_t byte = 0; byte < d_by_byte.size(); ++byte) {
        d_by_byte[byte] = byte << (d_bits - 8);
        for (int bit = 0; bit < 8; ++bit)
            d_by_byte[byte] = shifted(d_by_byte[byte]);
    }
}

uint32_t crc::of(const uint8_t* message, int count) const
{
    const uint32_t mask = (1U << d_bits) - 1;
    uint32_t remainder = d_start & mask;
    for (; count >= 8; count -= 8, message += 8) {
        uint64_t eight = 0;
        for (int bit = 0; bit < 8; ++bit)
            eight |= uint64_t{message[bit]} << 8 * bit;
        // The product gathers the lowest bit of each byte in its top byte, the first one highest.
        const uint32_t byte = (eight & 0x0101010101010101) * 0x8040201008040201 >> 56;
        remainder = (remainder << 8 & mask) ^ d_by_byte[remainder >> (d_bits - 8) ^ byte];
    }
    for (; count > 0; --count)
        remainder = shifted(remainder ^ (*message++ & 1U) << (d_bits - 1));
    return remainder;
}

void crc::append(uint8_t* message, int count) const
{
    const uint32_t remainder = of(message, count);
    for (int bit = 0; bit < d_bits; ++bit)
        message[count + bit] = remainder >> (d_bits - 1 - bit) & 1;
}

} // namespace gr::kalmanchan::kernel
