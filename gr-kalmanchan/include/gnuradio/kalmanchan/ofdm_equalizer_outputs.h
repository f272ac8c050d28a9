#pragma once

#include <gnuradio/kalmanchan/ofdm_equalizer_kalman.h>
#include <gnuradio/sync_block.h>

namespace gr::kalmanchan {

/// Goes straight behind the digital::ofdm_frame_equalizer_vcvc that has this equalizer, and gives
/// what that block has no ports for. Outputs: the symbols again, with their tags; their error
/// variances; and optionally the channel. The port "status" gives the equalizer's after each frame.
class KALMANCHAN_API ofdm_equalizer_outputs : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<ofdm_equalizer_outputs>;

    static sptr make(const ofdm_equalizer_kalman::sptr& equalizer);
};

} // namespace gr::kalmanchan
