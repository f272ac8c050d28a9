#include <gnuradio/kalmanchan/lte_kalman_tracker.h>

#include "kernels/lte/subspace_tracker.h"
#include "lib/lte/lte_stream.h"
#include "lib/stream/failure.h"
#include "lib/stream/scheduling.h"

#include <gnuradio/io_signature.h>

namespace gr::kalmanchan {

class lte_kalman_tracker_impl : public lte_kalman_tracker
{
public:
    lte_kalman_tracker_impl(int width, int ports, bool look_ahead)
        : gr::block("lte_kalman_tracker",
                    io_signature::make(1, 1, width * sizeof(gr_complex)),
                    io_signature::make3(3,
                                        3,
                                        width * sizeof(gr_complex),
                                        ports * width * sizeof(gr_complex),
                                        sizeof(float))),
          d_width(width), d_ports(ports), d_tracker(width, ports, look_ahead)
    {
        set_tag_propagation_policy(TPP_DONT);
        set_output_multiple(kernel::lte::max_subframe_symbols);
        // The scheduler sizes the buffer before a block by this rate.
        set_relative_rate(1, 1 + d_tracker.lag());
        set_max_noutput_items(lte_buffer_items);
        for (int port = 0; port < 3; ++port)
            set_min_output_buffer(port, lte_buffer_items);
    }

    bool start() override
    {
        d_items_cleared = 0; // the buffers may be new
        if (stream_is_new(*this) && d_tracker.waiting())
            d_tracker.start(d_cell, d_subframe, d_window_lead);
        return keep_buffer_sizes(*this);
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        const int symbols = d_cell.subframe_symbols();
        required[0] = items_to_wait_for(
            *this, 0, (1 + d_tracker.lag()) * symbols, kernel::lte::min_subframe_symbols);
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto* grid = static_cast<const gr_complex*>(input_items[0]);
        auto* channel = static_cast<gr_complex*>(output_items[1]);
        auto* variances = static_cast<float*>(output_items[2]);
        const bool ends = items_until_end(*this, 0) == ninput_items[0];

        return work_or_stop(d_logger, [&]() -> int {
            int at = 0;
            while (look_ahead(grid, at, ninput_items[0], ends) &&
                   at + d_cell.subframe_symbols() <= std::min(noutput_items, ninput_items[0])) {
                follow_tags(at);
                clear_unused(channel + at * d_ports * d_width);
                d_tracker.read(channel + at * d_ports * d_width, variances + at);
                at += d_cell.subframe_symbols();
                d_subframe = (d_subframe + 1) % 10;
            }
            std::copy_n(grid, at * d_width, static_cast<gr_complex*>(output_items[0]));
            consume_each(at);
            return at == 0 && ends ? WORK_DONE : at;
        });
    }

private:
    bool has_tag(int at, const pmt::pmt_t& key)
    {
        get_tags_in_window(d_tags, 0, at, at + 1, key);
        return !d_tags.empty();
    }

    /// Gives the tracker the subframes from `at` on, up to its lag or to a break in the stream or
    /// in the channel. Returns whether it has all that it can get for the first of them.
    bool look_ahead(const gr_complex* grid, int at, int available, bool ends)
    {
        while (d_tracker.waiting() <= d_tracker.lag()) {
            const int next = at + d_tracker.waiting() * d_cell.subframe_symbols();
            if (next < available &&
                (has_tag(next, lte_segment::key()) || has_tag(next, lte_change_key()))) {
                if (d_tracker.waiting() > 0)
                    return true;
                start_afresh(at);
            }
            if (next + d_cell.subframe_symbols() > available)
                return ends && d_tracker.waiting() > 0;
            d_tracker.push(grid + next * d_width);
        }
        return true;
    }

    void start_afresh(int at)
    {
        if (has_tag(at, lte_segment::key())) {
            const lte_segment segment(d_tags.back().value);
            d_cell = segment.cell;
            d_subframe = segment.subframe;
            d_window_lead = segment.window_lead;
            d_items_cleared = 0;
        }
        d_tracker.start(d_cell, d_subframe, d_window_lead);
    }

    /// Ports and subcarriers that the cell lacks stay zero once the whole ring has been cleared.
    void clear_unused(gr_complex* subframe)
    {
        if (d_items_cleared >= detail()->output(1)->bufsize())
            return;
        std::fill_n(subframe, d_cell.subframe_symbols() * d_ports * d_width, gr_complex());
        d_items_cleared += d_cell.subframe_symbols();
    }

    void follow_tags(int at)
    {
        get_tags_in_window(d_tags, 0, at, at + d_cell.subframe_symbols());
        for (const tag_t& tag : d_tags) {
            if (pmt::eq(tag.key, lte_model_key())) {
                d_tracker.set_model(from_pmt<subspace_model>(tag.value));
                add_item_tag(2, tag.offset, lte_ici_key(), field(tag.value, "ici_variance"));
            } else if (!pmt::eq(tag.key, lte_change_key())) {
                add_item_tag(0, tag);
            }
            if (pmt::eq(tag.key, lte_window_key()))
                d_tracker.set_window_lead(d_window_lead = pmt::to_double(tag.value));
        }
    }

    int d_width, d_ports, d_subframe = 0;
    double d_window_lead = 0;
    unsigned d_items_cleared = 0;
    kernel::lte::cell d_cell;
    kernel::lte::subspace_tracker d_tracker;
    std::vector<tag_t> d_tags;
};

lte_kalman_tracker::sptr lte_kalman_tracker::make(int n_prb, int ports, bool look_ahead)
{
    return gnuradio::make_block_sptr<lte_kalman_tracker_impl>(
        lte_stream_width(n_prb, ports), ports, look_ahead);
}

} // namespace gr::kalmanchan
