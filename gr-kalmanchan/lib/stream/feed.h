// A source that another thread writes to, straight into the flowgraph's buffers.
#pragma once

#include <gnuradio/sync_block.h>

#include <condition_variable>
#include <mutex>

namespace gr::kalmanchan {

class feed : public gr::sync_block
{
public:
    using sptr = std::shared_ptr<feed>;

    feed(int item_size, int outputs, int buffered_items);

    /// Writes up to `count` items to each output, with the entries of the dictionary `tags` on the
    /// first. Returns how many there was room for after a short wait, which may be none.
    int put(const std::vector<const void*>& items, int count, const pmt::pmt_t& tags);
    /// Ends the stream after what has been put.
    void close();

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override;

private:
    std::mutex d_mutex;
    std::condition_variable d_has_room, d_has_items;
    gr_vector_void_star d_outputs; ///< while work() waits
    int d_room = 0, d_written = 0;
    bool d_is_closed = false;
};

} // namespace gr::kalmanchan
