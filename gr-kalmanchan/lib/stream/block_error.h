// For a block whose Python class has the attribute `error`.
#pragma once

#include "lib/stream/failure.h"

#include <mutex>

namespace gr::kalmanchan {

/// Keeps what ended a block's stream, for other threads to read.
class block_error
{
public:
    std::exception_ptr kept() const
    {
        const std::lock_guard guard(d_mutex);
        return d_error;
    }

    /// As in failure.h.
    template <typename Work>
    int work_or_stop(const gr::logger_ptr& logger, Work work)
    {
        return kalmanchan::work_or_stop(logger, [&]() -> int {
            try {
                return work();
            } catch (const std::exception&) {
                const std::lock_guard guard(d_mutex);
                d_error = std::current_exception();
                throw;
            }
        });
    }

private:
    mutable std::mutex d_mutex;
    std::exception_ptr d_error;
};

} // namespace gr::kalmanchan
