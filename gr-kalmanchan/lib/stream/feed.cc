#include "lib/stream/feed.h"

#include "kernels/core/common.h"

#include <gnuradio/io_signature.h>

#include <boost/thread/thread.hpp>

#include <algorithm>
#include <cstring>
#include <utility>

namespace gr::kalmanchan {
namespace {
/// Both sides wake so often, to notice a stop or Ctrl-C.
constexpr std::chrono::milliseconds feed_poll{100};
} // namespace

feed::feed(int item_size, int outputs, int buffered_items)
    : gr::sync_block("feed",
                     io_signature::make(0, 0, 0),
                     io_signature::make(kernel::in_range("outputs", outputs, 1, 64),
                                        outputs,
                                        kernel::in_range("item_size", item_size, 1, 1 << 24)))
{
    for (int port = 0; port < outputs; ++port)
        set_min_output_buffer(port, buffered_items);
}

int feed::put(const std::vector<const void*>& items, int count, const pmt::pmt_t& tags)
{
    std::unique_lock guard(d_mutex);
    if (!d_has_room.wait_for(guard, feed_poll, [&] { return d_written < d_room; }))
        return 0;
    kernel::require(items.size() == d_outputs.size(), "every output needs items");
    count = std::min(count, d_room - d_written);
    const size_t size = output_signature()->sizeof_stream_item(0);
    for (size_t port = 0; port < items.size(); ++port) {
        std::memcpy(
            static_cast<char*>(d_outputs[port]) + d_written * size, items[port], count * size);
        for (pmt::pmt_t left = pmt::dict_items(tags); !pmt::is_null(left); left = pmt::cdr(left))
            add_item_tag(port, nitems_written(port) + d_written, pmt::caar(left), pmt::cdar(left));
    }
    d_written += count;
    guard.unlock();
    d_has_items.notify_one();
    return count;
}

void feed::close()
{
    const std::lock_guard guard(d_mutex);
    d_is_closed = true;
    d_has_items.notify_one();
}

int feed::work(int noutput_items,
               gr_vector_const_void_star& /*input_items*/,
               gr_vector_void_star& output_items)
{
    std::unique_lock guard(d_mutex);
    d_outputs = output_items;
    d_room = noutput_items;
    d_has_room.notify_one();
    // The scheduler would let a source that gives nothing sleep for a quarter of a second.
    while (d_written == 0 && !d_is_closed && !boost::this_thread::interruption_requested())
        d_has_items.wait_for(guard, feed_poll);
    d_room = 0;
    return d_written == 0 && d_is_closed ? WORK_DONE : std::exchange(d_written, 0);
}

} // namespace gr::kalmanchan
