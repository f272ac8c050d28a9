#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kalmanchan/api.h>
#include <gnuradio/kalmanchan/models.h>

namespace gr::kalmanchan {

/// The first stage of LCP (Kannu 2004, eq. 3.4): a Kalman filter over sub-frames that is given the
/// sent samples and the channel's statistics.
///
/// Inputs: the received samples, and those that were sent; what is not finite counts as zero.
/// Output: the taps at each sample, given all up to the end of its sub-frame.
class KALMANCHAN_API doubly_subframe_smoother : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<doubly_subframe_smoother>;

    /// `model` is of one sub-frame, whose length must divide `frame_len`. Tap d has the mean power
    /// amplitudes[d] squared.
    static sptr make(int frame_len,
                     const basis_model& model,
                     const std::vector<float>& amplitudes,
                     float noise_var);
};

} // namespace gr::kalmanchan
