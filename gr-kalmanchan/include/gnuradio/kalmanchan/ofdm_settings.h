// How OFDM signals are described. Python has a dataclass of the same fields for each.
#pragma once

#include <complex>
#include <string>
#include <vector>

namespace gr::kalmanchan {

/// One period of any pilot pattern.
struct ofdm_pattern {
    int fft_len = 0, cp_len = 0;
    /// [symbol][FFT bin], with DC in the middle: the sent value, NaN for data, 0 for unused.
    std::vector<std::complex<float>> pilots;
};

/// As digital::ofdm_carrier_allocator_cvc takes them. Each list has a set for each symbol, and
/// repeats. Carriers count from DC, modulo the FFT length.
struct ofdm_carriers {
    std::vector<std::vector<int>> occupied, pilots;
    std::vector<std::vector<std::complex<float>>> pilot_symbols;
};

/// What a packet link's two ends must agree on. Most are the arguments of digital.ofdm_tx.
struct ofdm_packets {
    int fft_len = 64, cp_len = 16;
    ofdm_carriers carriers;
    /// One or two, each by FFT bin with DC in the middle.
    std::vector<std::vector<std::complex<float>>> sync_words;
    int bps_header = 1, bps_payload = 1; ///< 1 to 3 for PSK, 4 or 6 for QAM
    bool scramble_bits = false;          ///< coded packets always are
    std::string code_rate = "uncoded";   ///< or "1/2", "2/3", "3/4"
    std::string packet_length_tag_key = "packet_length";
};

struct ofdm_rx_options {
    std::string frame_length_tag_key = "frame_length", packet_num_tag_key = "packet_num";
    int rx_antennas = 1;
    bool soft_bits = false; ///< adds an output: the log odds of a 1, for each bit of the payload
    bool channel = false;   ///< adds an output: [antenna][bin] at each symbol of the payload
    bool debug_log = false; ///< writes the stock receiver's files to the working folder
};

} // namespace gr::kalmanchan
