#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kalmanchan/findings.h>
#include <gnuradio/kalmanchan/ofdm_settings.h>

namespace gr::kalmanchan {

/// Receives the packets of digital.ofdm_tx and of ofdm_tx_kalman.
///
/// Inputs: each antenna's samples. Output 0: the bytes of the packets that pass their CRC, tagged
/// with their length and number, snr_db, offset (in carriers) and doppler (cycles per symbol). Then
/// come the outputs that the options ask for. The port "status" speaks after each packet that is
/// found, with the findings, counts, and under `dropped` why that packet was not delivered.
class KALMANCHAN_API ofdm_rx_kalman : virtual public gr::block, virtual public reporter
{
public:
    using sptr = std::shared_ptr<ofdm_rx_kalman>;

    static sptr make(const ofdm_packets& format, const ofdm_rx_options& options = {});
};

} // namespace gr::kalmanchan
