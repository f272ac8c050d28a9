#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kalmanchan/api.h>

namespace gr::kalmanchan {

/// Filters, smooths or predicts vectors of independent fading modes, with the model that is tagged
/// on them: by Python's adaptation block, or as model_tag.h describes.
///
/// Inputs: noisy estimates; with known_noise, also their variances. Outputs: the tracked vectors
/// and, optionally, their error variances.
class KALMANCHAN_API kalman_bank : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<kalman_bank>;

    /// A negative lag predicts. `order` is the highest that a model may have.
    static sptr make(int modes, int lag = 0, int order = 16, bool known_noise = false);
};

} // namespace gr::kalmanchan
