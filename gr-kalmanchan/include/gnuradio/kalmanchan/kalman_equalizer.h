#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kalmanchan/findings.h>

#include <string>
#include <vector>

namespace gr::kalmanchan {

/// A single-carrier equalizer with the training and tags of digital::linear_equalizer. It tracks
/// the channel and the carrier with soft decisions, and has no step size.
///
/// Input: `sps` samples per symbol, with a tag on each training sequence. Outputs: soft symbols at
/// the constellation's scale; optionally their error variances; and `num_taps` values of the
/// channel's response. One tag passes for each training that is found. The port "status" gives
/// tracking, snr_db, locked, trainings, phase_walk_deg, and doppler and offset in cycles per
/// symbol.
class KALMANCHAN_API kalman_equalizer : virtual public gr::block, virtual public reporter
{
public:
    using sptr = std::shared_ptr<kalman_equalizer>;

    /// The channel must span fewer than `num_taps` samples, and a tag may be so many late or
    /// early. The training is 8 or more symbols at the constellation's scale, or none for a blind
    /// start.
    static sptr make(int num_taps,
                     int sps,
                     const std::vector<gr_complex>& constellation,
                     const std::vector<gr_complex>& training_sequence,
                     const std::string& training_start_tag = "corr_est");
};

} // namespace gr::kalmanchan
