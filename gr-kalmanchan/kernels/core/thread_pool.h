// Threads for a kernel whose work comes in independent pieces.
#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <future>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::kalmanchan::kernel {

/// The cores that the calling thread may run on, where the system tells; or else all of them.
int usable_cores();

/// Starts its tasks in the order given, on threads that it makes as the first tasks come.
class thread_pool
{
public:
    explicit thread_pool(int threads) : d_size(threads) {}
    /// Waits until every task has run.
    ~thread_pool();
    thread_pool(const thread_pool&) = delete;
    thread_pool& operator=(const thread_pool&) = delete;

    int size() const { return d_size; }
    /// The task rounds as its caller does now, flush-to-zero included, and the future holds what it
    /// throws. If the system grants no thread, it runs at once. Only one thread may submit.
    std::future<void> submit(std::function<void()> task);

private:
    void serve();

    int d_size;
    std::vector<std::thread> d_threads;
    std::mutex d_mutex;
    std::condition_variable d_changed;
    std::deque<std::packaged_task<void()>> d_waiting;
    bool d_closing = false;
};

} // namespace gr::kalmanchan::kernel
