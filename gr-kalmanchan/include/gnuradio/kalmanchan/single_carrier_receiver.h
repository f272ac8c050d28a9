#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kalmanchan/findings.h>
#include <gnuradio/kalmanchan/single_carrier_settings.h>

#include <vector>

namespace gr::kalmanchan {

/// Takes the place of the AGC, FLL, correlator, clock recovery, equalizer and Costas loop behind a
/// matched filter, for bursts or a stream.
///
/// Input: `sps` samples per symbol, at any level. Outputs: a soft symbol for each one sent, at the
/// constellation's scale; optionally their error variances; and the channel's response, of `span`
/// taps at one sample per symbol and else twice as many. Symbol 0 of each preamble has the tag
/// "frame_start", a dictionary of snr_db and offset. The port "status" gives tracking, snr_db,
/// locked, frames, phase_walk_deg, and doppler and offset in cycles per symbol.
class KALMANCHAN_API single_carrier_receiver : virtual public gr::block, virtual public reporter
{
public:
    using sptr = std::shared_ptr<single_carrier_receiver>;

    /// The preamble is 11 or more symbols at the constellation's scale. Without one it starts
    /// blind, and the output may be turned by any of the constellation's symmetries.
    static sptr make(double sps,
                     const std::vector<gr_complex>& constellation,
                     const std::vector<gr_complex>& preamble = {},
                     const single_carrier_options& options = {});
};

} // namespace gr::kalmanchan
