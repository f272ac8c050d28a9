// What blocks that look ahead need from the scheduler.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>
#include <mutex>
#include <optional>
#include <vector>

namespace gr::kalmanchan {

/// The items left on an input whose stream has ended; nothing while it goes on.
inline std::optional<int> items_until_end(const gr::block& block, int port)
{
    const auto reader = block.detail()->input(port);
    const gr::thread::scoped_lock guard(*reader->mutex());
    return reader->done() ? std::optional<int>(reader->items_available()) : std::nullopt;
}

/// Whether some input's stream has ended with just so many items left.
inline bool has_ended(const gr::block& block, int items_left)
{
    for (int port = 0; port < block.detail()->ninputs(); ++port)
        if (items_until_end(block, port) == items_left)
            return true;
    return false;
}

/// For forecast(): `wanted` items, or whatever an ended stream still has, down to `least`.
inline int items_to_wait_for(const gr::block& block, int port, int wanted, int least)
{
    return std::clamp(items_until_end(block, port).value_or(wanted), least, wanted);
}

/// For start(). GNU Radio makes new buffers at a restart, and some versions at an unlock too. What
/// was in the old ones is lost, so a block must start over: hold nothing, and count from zero.
inline bool stream_is_new(gr::block& block) { return block.nitems_read(0) == 0; }

/// GNU Radio stores a buffer's size as its maximum, and at the next start a maximum overrides the
/// minimum, so the buffer would shrink to the usual size. Returns whether there was one to forget.
inline bool forget_maximum_sizes(gr::block& block)
{
    bool any = false;
    for (int port = 0; port < block.detail()->noutputs(); ++port) {
        const long least = block.min_output_buffer(port); // it is rounded down a little
        if (least > 0 && 2 * block.max_output_buffer(port) > least) {
            block.set_max_output_buffer(port, -1);
            any = true;
        }
    }
    return any;
}

/// For start(). It also covers the stock blocks with large buffers that lead to this one.
inline bool keep_buffer_sizes(gr::block& block)
{
    static std::mutex mutex;
    const std::lock_guard guard(mutex);
    forget_maximum_sizes(block);
    for (std::vector<gr::block*> readers{&block}; !readers.empty();) {
        const auto reader = readers.back()->detail();
        readers.pop_back();
        for (int port = 0; port < reader->ninputs(); ++port)
            if (const auto writer = reader->input(port)->buffer()->link();
                forget_maximum_sizes(*writer))
                readers.push_back(writer.get());
    }
    return true;
}

/// Makes a running block see the end of all its streams, so that its thread ends.
inline void end_streams(gr::block& block)
{
    const auto detail = block.detail();
    for (int port = 0; port < detail->ninputs(); ++port)
        detail->input(port)->set_done(true);
    for (int port = 0; port < detail->noutputs(); ++port)
        detail->output(port)->set_done(true);
    detail->d_tpb.notify_msg();
}

} // namespace gr::kalmanchan
