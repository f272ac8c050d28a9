#pragma once

#include "kernels/wcdma/least_squares.h"

#include <gnuradio/block.h>

#include <functional>
#include <vector>

namespace gr::kalmanchan {

/// Slot-wise least squares on WCDMA's pilots, which Python's wcdma.ls_estimator designs.
///
/// Input: samples that start with a frame. Outputs: for each pilot, a slot's taps and their error
/// variances. A "sync" tag starts a new run, and may name another scrambling_code.
class wcdma_ls_estimator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<wcdma_ls_estimator>;

    /// Gives the pilots of a scrambling code.
    using designer = std::function<std::vector<kernel::wcdma::pilot_design>(int)>;

    static sptr make(designer pilots_of, int scrambling_code, int samples_per_chip);
};

} // namespace gr::kalmanchan
