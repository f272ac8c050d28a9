// Takes a packet's carrier offset and the radio's DC out of its samples, and gives its FFTs.
#pragma once

#include "kernels/ofdm/packet_search.h"

namespace gr::kalmanchan::kernel::ofdm {

class packet_demodulator
{
public:
    /// `repeat_sign` is packet_search's.
    packet_demodulator(int fft_len,
                       int cp_len,
                       std::vector<std::vector<cfloat>> words,
                       int repeat_sign,
                       int antennas);

    /// Measures the offset and the DC on the packet's sync words.
    void lock(const sample_buffer& samples, const packet_search::found& packet);
    /// The packet has proved real, so its DC is to count for the next ones.
    void keep_dc() { d_known_dc = d_dc; }

    double offset() const { return d_offset; } ///< in carriers
    /// The sample after the last that so many symbols need, the sync words included.
    long end_of(int symbols) const { return d_start + 1L * symbols * (d_fft.size() + d_cp_len); }
    /// By FFT bin, with DC in the middle. It is valid until the next call.
    const std::vector<cfloat>& symbol(const sample_buffer& samples, int antenna, int index);

private:
    struct estimate {
        cdouble value;
        double variance;
    };

    void set_offset(double offset);
    const std::vector<cfloat>& transform(const cfloat* window, cfloat dc, int index);
    void read_words(const sample_buffer& samples, int antenna);
    std::vector<cdouble> without_channel(const std::vector<std::vector<cfloat>>& words) const;
    estimate dc_left();
    cdouble offset_left(const sample_buffer& samples, int antenna) const;

    fft d_fft;
    int d_cp_len, d_repeat_sign;
    std::vector<std::vector<cfloat>> d_words;
    bool d_words_overlap = false;

    long d_start = 0;
    double d_offset = 0;
    std::vector<cfloat> d_ramp, d_bins, d_ones;
    std::vector<std::vector<cfloat>> d_heard, d_dc_shape; ///< [word][bin]
    std::vector<estimate> d_dc, d_known_dc;               ///< [antenna]
    std::vector<cfloat> d_taken_dc;
};

} // namespace gr::kalmanchan::kernel::ofdm
