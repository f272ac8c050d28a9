#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kalmanchan/api.h>

namespace gr::kalmanchan {

/// Smooths the channel of each LTE subframe, with the model that the adaptation block tags on.
///
/// Input: OFDM symbols of 12 n_prb subcarriers. Outputs: the same symbols; the channel as
/// [port][subcarrier]; and each symbol's variance of noise plus channel error.
class KALMANCHAN_API lte_kalman_tracker : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<lte_kalman_tracker>;

    /// `ports` is the most that a cell may have. With look_ahead, a subframe waits for the next
    /// eight.
    static sptr make(int n_prb, int ports = 1, bool look_ahead = true);
};

} // namespace gr::kalmanchan
