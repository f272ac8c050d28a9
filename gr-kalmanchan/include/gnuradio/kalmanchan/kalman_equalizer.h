#pragma once

#include <gnuradio/block.h>

namespace gr::kalmanchan {

namespace kernel {
struct model_ladder;
}

/// A single-carrier equalizer with the training and tags of digital::linear_equalizer.
///
/// Input: `sps` samples per symbol. Outputs: soft symbols and, optionally, their error variances.
class kalman_equalizer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<kalman_equalizer>;

    static sptr make(int num_taps,
                     int sps,
                     const std::vector<gr_complex>& constellation,
                     const std::vector<gr_complex>& training_sequence,
                     const std::string& training_start_tag,
                     const kernel::model_ladder& ladder);

    /// The last message of the port "status".
    virtual pmt::pmt_t last_status() const = 0;
};

} // namespace gr::kalmanchan
