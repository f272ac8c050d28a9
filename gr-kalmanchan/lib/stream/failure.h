// How a block's error ends its stream, and reaches the program that ran the flowgraph.
#pragma once

#include <gnuradio/block.h>

#include <exception>

namespace gr::kalmanchan {

/// Ends a stream without a message, as when the program is exiting anyway.
struct quiet_end {
};

/// Keeps the exception that is being handled, in place of any earlier one.
void keep_failure();
/// The last error that ended a block, if any. Each is given out once.
std::exception_ptr take_failure();

/// An exception in work() would leave the flowgraph hanging; this logs it and ends the stream.
template <typename Work>
int work_or_stop(const gr::logger_ptr& logger, Work work)
{
    try {
        return work();
    } catch (const quiet_end&) {
        return gr::block::WORK_DONE;
    } catch (const std::exception& error) {
        logger->error("{}", error.what());
        keep_failure();
        return gr::block::WORK_DONE;
    }
}

} // namespace gr::kalmanchan
