#include <gnuradio/kalmanchan/lte_kalman_tracker.h>

#include "kernels/lte/subspace_tracker.h"
#include "lte_stream.h"
#include "scheduling.h"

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
          d_width(width), d_ports(ports), d_look_ahead(look_ahead), d_tracker(width, ports)
    {
        set_tag_propagation_policy(TPP_DONT);
        set_output_multiple(symbols);
        set_max_noutput_items(lte_buffer_items);
        for (int port = 0; port < 3; ++port)
            set_min_output_buffer(port, lte_buffer_items);
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        required[0] = items_to_wait_for(*this, 0, (1 + d_look_ahead) * symbols, symbols);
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
        const int ready = ninput_items[0] - (d_look_ahead && !ends ? symbols : 0);
        const int count = std::min(noutput_items, ready) / symbols * symbols;

        return work_or_stop(d_logger, [&] {
            for (int at = 0; at < count; at += symbols) {
                follow_tags(at);
                if (!d_pushed_ahead)
                    d_tracker.push(grid + at * d_width);
                const int next = at + symbols;
                d_pushed_ahead =
                    d_look_ahead && next + symbols <= ninput_items[0] && !starts_segment(next);
                if (d_pushed_ahead)
                    d_tracker.push(grid + next * d_width);
                d_tracker.read(d_pushed_ahead, channel + at * d_ports * d_width, variances + at);
            }
            std::copy_n(grid, count * d_width, static_cast<gr_complex*>(output_items[0]));
            consume_each(count);
            return count;
        });
    }

private:
    static constexpr int symbols = kernel::lte::subframe_symbols;

    bool starts_segment(int at)
    {
        get_tags_in_window(d_tags, 0, at, at + 1, lte_segment::key());
        return !d_tags.empty();
    }

    void follow_tags(int at)
    {
        if (starts_segment(at)) {
            const lte_segment segment(d_tags.back().value);
            d_tracker.start(segment.cell, segment.subframe);
        }
        get_tags_in_window(d_tags, 0, at, at + symbols);
        for (const tag_t& tag : d_tags) {
            if (pmt::eq(tag.key, d_model_key))
                d_tracker.set_model(read_model(tag.value));
            else
                add_item_tag(0, tag);
        }
    }

    static kernel::lte::subspace_model read_model(const pmt::pmt_t& tag)
    {
        return {static_cast<int>(pmt::to_long(field(tag, "modes"))),
                pmt::s32vector_elements(field(tag, "tile_starts")),
                pmt::c32vector_elements(field(tag, "basis")),
                pmt::c32vector_elements(field(tag, "projection")),
                pmt::f32vector_elements(field(tag, "measurement_variance")),
                static_cast<float>(pmt::to_double(field(tag, "noise_variance"))),
                read_ar_model(field(tag, "fading"))};
    }

    int d_width, d_ports;
    bool d_look_ahead, d_pushed_ahead = false;
    kernel::lte::subspace_tracker d_tracker;
    const pmt::pmt_t d_model_key = pmt::mp("lte_model");
    std::vector<tag_t> d_tags;
};

lte_kalman_tracker::sptr lte_kalman_tracker::make(int n_prb, int ports, bool look_ahead)
{
    return gnuradio::make_block_sptr<lte_kalman_tracker_impl>(
        lte_stream_width(n_prb, ports), ports, look_ahead);
}

} // namespace gr::kalmanchan
