// The turbo code of LTE and cdma2000, on blocks that end with a CRC.
#pragma once

#include "kernels/coding/crc.h"
#include "kernels/coding/turbo_trellis.h"

#include <vector>

namespace gr::kalmanchan::kernel {

/// Several threads may use one code at once.
class turbo_code
{
public:
    /// The second constituent reads the bits in the order `interleaver`. `places` is [constituent]
    /// [step, with the tail's three][X, Y0 and perhaps Y1]: where each output lies in a codeword.
    turbo_code(const std::vector<int>& interleaver, std::vector<int> places, const crc& check);

    int payload_bits() const { return d_size - d_crc.bits(); }
    int codeword_bits() const { return d_codeword_bits; }

    /// Appends the CRC, and encodes.
    void encode(const uint8_t* payload, uint8_t* codeword) const;
    /// Ratios have any scale, are above 0 for a 0, and are 0 for a bit that was not sent. Returns
    /// whether the CRC holds; with `stop_early` it returns as soon as it does. Erased bits would
    /// pass for zeros, so a block that has any without evidence fails.
    bool decode(const float* ratios, int iterations, bool stop_early, uint8_t* payload) const;

private:
    /// Where a constituent's values lie among its windows. The first window begins with a few steps
    /// of known zeros, so that the last one ends with the block.
    struct layout {
        std::vector<int> bits;  ///< by step
        std::vector<int> slots; ///< by bit
        /// By slot: the other constituent's, and the places in a codeword.
        std::vector<uint16_t> others;
        std::array<std::vector<uint16_t>, 1 + turbo::max_parities> sources;
        std::array<turbo::by_window, 2> remainders;
    };

    int place(int constituent, int step, int stream) const;
    void lay_out(int constituent, const std::vector<uint32_t>& remainders);
    void gather(const int16_t* from, const std::vector<uint16_t>& sources, int16_t* to) const;
    void from_other(int constituent, const turbo::by_window& values, turbo::by_window& to) const;
    void mark_known_zeros(turbo::by_window& values) const;
    void load(int constituent, const int16_t* levels, std::array<turbo::trellis, 2>& both) const;

    crc d_crc;
    std::vector<int> d_places;
    int d_size, d_streams, d_codeword_bits = 0, d_windows, d_steps, d_padding;
    uint32_t d_syndrome = 0; ///< of a block whose CRC holds
    /// Whether each step of all the windows is one step for the other constituent too, as with
    /// LTE's longer interleavers.
    bool d_keeps_steps = true;
    std::array<layout, 2> d_layouts;
};

} // namespace gr::kalmanchan::kernel
