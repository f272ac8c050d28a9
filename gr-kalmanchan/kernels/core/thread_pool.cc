#include "kernels/core/thread_pool.h"

#include <algorithm>
#include <cfenv>
#include <system_error>

#if __has_include(<sched.h>)
#include <sched.h>
#endif

namespace gr::kalmanchan::kernel {

int usable_cores()
{
#ifdef CPU_COUNT
    if (cpu_set_t allowed; sched_getaffinity(0, sizeof(allowed), &allowed) == 0)
        return CPU_COUNT(&allowed);
#endif
    return std::max(static_cast<int>(std::thread::hardware_concurrency()), 1);
}

thread_pool::~thread_pool()
{
    {
        const std::lock_guard guard(d_mutex);
        d_closing = true;
    }
    d_changed.notify_all();
    for (std::thread& thread : d_threads)
        thread.join();
}

std::future<void> thread_pool::submit(std::function<void()> task)
{
    std::fenv_t rounding;
    std::fegetenv(&rounding);
    std::packaged_task<void()> packaged([rounding, task = std::move(task)] {
        std::fesetenv(&rounding);
        task();
    });
    std::future<void> done = packaged.get_future();
    try {
        if (static_cast<int>(d_threads.size()) < d_size)
            d_threads.emplace_back([this] { serve(); });
    } catch (const std::system_error&) {
        d_size = static_cast<int>(d_threads.size());
    }
    if (d_threads.empty()) {
        packaged();
        return done;
    }
    {
        const std::lock_guard guard(d_mutex);
        d_waiting.push_back(std::move(packaged));
    }
    d_changed.notify_one();
    return done;
}

void thread_pool::serve()
{
    for (;;) {
        std::unique_lock guard(d_mutex);
        d_changed.wait(guard, [&] { return d_closing || !d_waiting.empty(); });
        if (d_waiting.empty())
            return;
        std::packaged_task<void()> task = std::move(d_waiting.front());
        d_waiting.pop_front();
        guard.unlock();
        task();
    }
}

} // namespace gr::kalmanchan::kernel
