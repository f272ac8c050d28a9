// How a packet's header and bytes become constellation points, and back.
//
// Uncoded, this is GNU Radio's format. The coded one is ours, and docs/ofdm.md defines it.
#pragma once

#include "kernels/ofdm/carrier_lists.h"
#include "lib/ofdm/convolutional_code.h"

#include <gnuradio/digital/packet_header_ofdm.h>

#include <optional>

namespace gr::kalmanchan {

class packet_format
{
public:
    struct header {
        size_t length; ///< in bytes, without the CRC
        unsigned number;
    };
    /// Equalized points in the order in which they were sent, with their error variances.
    struct soft_points {
        std::vector<gr_complex> points;
        std::vector<float> variances;
    };

    explicit packet_format(const ofdm_packets& settings);

    kernel::ofdm::carrier_lists lists;
    const std::vector<gr_complex> header_alphabet, payload_alphabet;

    size_t longest_packet() const;
    /// The OFDM symbols after the sync words.
    int header_symbols() const { return d_header_symbols; }
    int symbols(size_t length) const { return symbols_for(d_header_points + points_sent(length)); }
    /// Of the payload, before the last symbol is filled up.
    size_t payload_bits(size_t length) const;

    std::vector<gr_complex> header_points(header of);
    std::vector<gr_complex> payload_points(std::vector<uint8_t> bytes);
    /// How many payload_points() gives.
    size_t payload_size(size_t length) const;
    /// A symbol by FFT bin: its pilots, and as many of the points from `next` on as it takes.
    std::vector<gr_complex>
    fill_symbol(int symbol, const std::vector<gr_complex>& points, size_t& next) const;

    std::optional<header> read_header(const soft_points& heard);
    /// The log odds of a 1 for each of the payload_bits(), in their order before scrambling and
    /// interleaving.
    std::vector<float> soft_bits(const soft_points& heard, size_t length);
    /// Nothing if the CRC fails.
    std::optional<std::vector<uint8_t>> read_payload(const std::vector<float>& soft, size_t length);

private:
    size_t points_sent(size_t length) const;
    size_t capacity(int symbols) const;
    int symbols_for(size_t points) const;
    std::vector<uint8_t> scrambling(size_t bits) const;
    const std::vector<uint32_t>& interleaver(size_t bits);

    int d_bps_header, d_bps_payload;
    bool d_scrambles;
    std::optional<convolutional_code> d_code, d_header_code;
    int d_header_symbols;
    size_t d_header_points;
    digital::packet_header_ofdm::sptr d_stock_header;
    std::vector<uint32_t> d_interleaver;
};

} // namespace gr::kalmanchan
