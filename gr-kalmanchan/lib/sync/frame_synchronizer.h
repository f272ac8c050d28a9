#pragma once

#include "kernels/sync/follower.h"

#include <gnuradio/block.h>

namespace gr::kalmanchan {

/// The block around any link's synchronizer. Python's sync.SynchronizerBlock documents it.
class frame_synchronizer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<frame_synchronizer>;

    static sptr make(const std::shared_ptr<kernel::follower>& follower);

    /// The dictionary that it publishes on the port "status".
    virtual pmt::pmt_t result() const = 0;
};

} // namespace gr::kalmanchan
