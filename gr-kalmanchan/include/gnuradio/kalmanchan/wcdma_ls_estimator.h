#pragma once

#include <gnuradio/block.h>

#include <vector>

namespace gr::kalmanchan {

namespace kernel::wcdma {
struct pilot_design;
}

/// Slot-wise least squares on WCDMA's pilots, which Python's wcdma.ls_estimator designs.
///
/// Input: samples that start with a frame. Outputs: for each pilot, a slot's taps and their error
/// variances.
class wcdma_ls_estimator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<wcdma_ls_estimator>;

    static sptr make(const std::vector<kernel::wcdma::pilot_design>& pilots, int samples_per_chip);
};

} // namespace gr::kalmanchan
