// The C++ twin of Python's BatchBlock.
#pragma once

#include "lib/stream/block_error.h"
#include "lib/stream/scheduling.h"

#include <gnuradio/io_signature.h>

namespace gr::kalmanchan {

/// Calls process() with exactly `batch` items of every input, so that the output is the same for
/// any buffer sizes. Only at the end of the stream does it get fewer.
class group_block : virtual public gr::block
{
public:
    bool start() override
    {
        if (stream_is_new(*this))
            begin_stream();
        return keep_buffer_sizes(*this);
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        for (size_t port = 0; port < required.size(); ++port)
            required[port] = items_to_wait_for(*this, port, d_batch, 0);
    }

    int general_work(int /*noutput_items*/,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const int count =
            std::min(*std::min_element(ninput_items.begin(), ninput_items.end()), d_batch);
        const bool last = count < d_batch && has_ended(*this, count);
        if (count < d_batch && !last)
            return 0;
        if (count == 0)
            return WORK_DONE;
        return d_error.work_or_stop(d_logger, [&]() -> int {
            consume_each(process(input_items, count, last, output_items));
            return WORK_CALLED_PRODUCE;
        });
    }

    /// What ended its stream, if anything did.
    std::exception_ptr error() const { return d_error.kept(); }

protected:
    /// No output gets more than `most_output` items from a batch.
    group_block(int batch, int most_output) : d_batch(batch)
    {
        set_tag_propagation_policy(TPP_DONT);
        set_output_multiple(most_output);
        set_max_noutput_items(most_output);
        // The scheduler sizes the buffer before a block by this rate: here, to four batches.
        set_relative_rate(most_output, 2L * batch);
        for (int port = 0; port < output_signature()->max_streams(); ++port)
            set_min_output_buffer(port, 4L * most_output);
    }

    /// Sets all that counts or holds items. Called before the first item, and again whenever GNU
    /// Radio has dropped its buffers.
    virtual void begin_stream() {}

    /// Calls produce() for each output, and returns how many items it is done with; the others
    /// come again. With `last`, the stream ends with these items.
    virtual int process(const gr_vector_const_void_star& inputs,
                        int count,
                        bool last,
                        const gr_vector_void_star& outputs) = 0;

    /// Copies the tags of `count` items to output 0, before it is produced. `place` maps an index
    /// in this batch to one among the items to come.
    template <typename Place>
    void pass_tags(int count, const Place& place)
    {
        get_tags_in_window(d_tags, 0, 0, count);
        for (tag_t& tag : d_tags) {
            tag.offset = nitems_written(0) + place(static_cast<int>(tag.offset - nitems_read(0)));
            add_item_tag(0, tag);
        }
    }

    void pass_tags(int count)
    {
        pass_tags(count, [](int index) { return index; });
    }

    /// Copies items to an output and produces them, if it is connected.
    template <typename T>
    void emit(const gr_vector_void_star& outputs, size_t port, const T* values, int items)
    {
        if (port >= outputs.size())
            return;
        const size_t per_item = output_signature()->sizeof_stream_item(port) / sizeof(T);
        std::copy_n(values, items * per_item, static_cast<T*>(outputs[port]));
        produce(port, items);
    }

private:
    int d_batch;
    std::vector<tag_t> d_tags;
    block_error d_error;
};

} // namespace gr::kalmanchan
