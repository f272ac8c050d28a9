#pragma once

#include <gnuradio/block.h>

namespace gr::kalmanchan {

namespace kernel {
struct frame_format;
struct frame_search;
} // namespace kernel

/// Samples at any rate in, whole periods of symbols out. Python's sync.Synchronizer documents it.
class frame_synchronizer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<frame_synchronizer>;

    static sptr make(const kernel::frame_format& format, const kernel::frame_search& search);

    /// The dictionary that it publishes on the port "status".
    virtual pmt::pmt_t result() const = 0;
};

} // namespace gr::kalmanchan
