#include "lib/stream/failure.h"

#include <mutex>
#include <utility>

namespace gr::kalmanchan {
namespace {

std::exception_ptr exchange_failure(std::exception_ptr next)
{
    static std::mutex mutex;
    static std::exception_ptr kept;
    const std::lock_guard guard(mutex);
    return std::exchange(kept, std::move(next));
}

} // namespace

void keep_failure() { exchange_failure(std::current_exception()); }

std::exception_ptr take_failure() { return exchange_failure(nullptr); }

} // namespace gr::kalmanchan
