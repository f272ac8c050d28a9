#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kalmanchan/doubly_models.h>
#include <gnuradio/kalmanchan/findings.h>

namespace gr::kalmanchan {

/// Estimates the channel and the symbols together, on its own soft decisions, at any level.
///
/// Input: frames from the first sample on, at one sample per symbol. Outputs: bits; optionally the
/// equalized symbols, their error variances, and the taps at each sample. The port "status" gives
/// tracking, snr_db, doppler_hz, delay_spread_s, tap_powers, passes (per frame), frames, and
/// frames_lost: those that failed the lock test.
class KALMANCHAN_API doubly_iterative_receiver : virtual public gr::block, virtual public reporter
{
public:
    using sptr = std::shared_ptr<doubly_iterative_receiver>;

    /// `samp_rate` only scales the reports. `threads` decide the samples that queue at the input: 0
    /// for one on each usable core, up to 8. With 1 it starts none, and keeps the queue short. The
    /// output is the same for any number, and the learner is never called by two at once.
    static sptr make(double samp_rate,
                     const doubly_frame& frame,
                     const doubly_learner& learner,
                     int threads = 0);
};

} // namespace gr::kalmanchan
