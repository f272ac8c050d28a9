// A cyclic redundancy check on bits, one per byte, highest power first and with no final inversion.
#pragma once

#include <array>
#include <cstdint>

namespace gr::kalmanchan::kernel {

class crc
{
public:
    /// `polynomial` has its highest power too: 0x11021 is that of 16 bits in TS 36.212.
    explicit crc(uint32_t polynomial, uint32_t start = 0);

    int bits() const { return d_bits; }

    /// A remainder times x.
    uint32_t shifted(uint32_t remainder) const
    {
        return remainder << 1 ^ (remainder >> (d_bits - 1)) * d_polynomial;
    }

    /// It is 0 for a message followed by its own CRC.
    uint32_t of(const uint8_t* message, int count) const;
    /// Writes it behind the message.
    void append(uint8_t* message, int count) const;

private:
    uint32_t d_polynomial, d_start;
    int d_bits = 0;
    std::array<uint32_t, 256> d_by_byte{};
};

} // namespace gr::kalmanchan::kernel
