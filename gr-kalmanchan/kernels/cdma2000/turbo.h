// The rate-1/5 turbo code of cdma2000, and the CRC that ends its iterations.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

namespace gr::kalmanchan::kernel::cdma2000 {

/// CRC-16/CDMA2000 of bits, one per byte. It is 0 for a message followed by its own CRC.
uint16_t crc16(const uint8_t* bits, int count);

/// Both constituents have the feedback 1 + D^2 + D^3 and the parities Y0 = 1 + D + D^3 and
/// Y1 = 1 + D + D^2 + D^3. A codeword is rows of X Y0 Y1 Y0' Y1', one per bit, and then three rows
/// of X X Y0 Y1 Y1 for the tail of each constituent.
class turbo_code
{
public:
    static constexpr int row = 5, tail_rows = 6, crc_bits = 16, states = 8;

    /// The second constituent reads the bits in the order `interleaver`.
    explicit turbo_code(std::vector<int> interleaver);

    int payload_bits() const { return d_size - crc_bits; }
    int codeword_bits() const { return row * (d_size + tail_rows); }

    /// Appends the CRC, and encodes.
    void encode(const uint8_t* payload, uint8_t* codeword);
    /// Max-log-MAP. Ratios are above 0 for a 0 bit, and 0 for a bit that was not sent. Returns
    /// whether the CRC holds.
    bool decode(const float* ratios, int iterations, uint8_t* payload);

private:
    using metrics = std::array<float, states>;

    int bit_of(int constituent, int step) const { return constituent ? d_interleaver[step] : step; }
    void decode_constituent(int constituent, const float* ratios);

    std::vector<int> d_interleaver;
    int d_size;
    std::vector<uint8_t> d_bits;
    std::vector<float> d_extrinsic;
    std::vector<metrics> d_forward, d_branches;
};

} // namespace gr::kalmanchan::kernel::cdma2000
