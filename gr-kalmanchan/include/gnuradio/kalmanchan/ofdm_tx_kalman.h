#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kalmanchan/api.h>
#include <gnuradio/kalmanchan/ofdm_settings.h>

namespace gr::kalmanchan {

/// The transmitter for ofdm_rx_kalman. Uncoded, it sends what digital.ofdm_tx does.
///
/// Input: bytes, with a length tag on the first of each packet. Output: samples, with such a tag.
class KALMANCHAN_API ofdm_tx_kalman : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ofdm_tx_kalman>;

    /// `rolloff` is the length of the symbols' flanks. `gap_len` zeros follow each packet.
    /// With debug_log it writes its symbols and its samples to the working folder.
    static sptr
    make(const ofdm_packets& format, int rolloff = 0, int gap_len = 0, bool debug_log = false);
};

} // namespace gr::kalmanchan
