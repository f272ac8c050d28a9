#include <gnuradio/kalmanchan/lte_equalizer.h>

#include "kernels/lte/equalizer.h"
#include "lte_stream.h"
#include "scheduling.h"

#include <gnuradio/io_signature.h>

namespace gr::kalmanchan {

class lte_equalizer_impl : public lte_equalizer
{
public:
    lte_equalizer_impl(int width, int ports)
        : gr::sync_block(
              "lte_equalizer",
              io_signature::make3(3,
                                  3,
                                  width * sizeof(gr_complex),
                                  ports * width * sizeof(gr_complex),
                                  sizeof(float)),
              io_signature::make2(1, 2, width * sizeof(gr_complex), width * sizeof(float))),
          d_width(width), d_ports(ports), d_equalizer(width), d_unwanted_variances(width)
    {
        for (int port = 0; port < 2; ++port)
            set_min_output_buffer(port, lte_buffer_items);
    }

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override
    {
        const auto* grid = static_cast<const gr_complex*>(input_items[0]);
        const auto* channel = static_cast<const gr_complex*>(input_items[1]);
        const auto* noise = static_cast<const float*>(input_items[2]);
        auto* symbols = static_cast<gr_complex*>(output_items[0]);
        auto* variances = output_items.size() > 1 ? static_cast<float*>(output_items[1]) : nullptr;
        get_tags_in_window(d_tags, 0, 0, noutput_items, lte_segment::key());

        return work_or_stop(d_logger, [&] {
            for (int i = 0; i < noutput_items; ++i) {
                for (const tag_t& tag : d_tags)
                    if (tag.offset == nitems_read(0) + i)
                        start_segment(lte_segment(tag.value));
                kernel::require(d_symbol >= 0,
                                "the stream has no lte_cell tag; it must come from the LTE "
                                "synchronizer or demodulator");
                d_equalizer.equalize(d_symbol,
                                     grid + i * d_width,
                                     channel + i * d_ports * d_width,
                                     noise[i],
                                     symbols + i * d_width,
                                     variances ? variances + i * d_width
                                               : d_unwanted_variances.data());
                d_symbol = (d_symbol + 1) % kernel::lte::frame_symbols;
            }
            return noutput_items;
        });
    }

private:
    void start_segment(const lte_segment& segment)
    {
        kernel::in_range("the cell's ports", segment.cell.ports, 1, d_ports);
        d_equalizer.set_cell(segment.cell);
        d_symbol = segment.subframe * kernel::lte::subframe_symbols;
    }

    int d_width, d_ports, d_symbol = -1;
    kernel::lte::equalizer d_equalizer;
    std::vector<float> d_unwanted_variances;
    std::vector<tag_t> d_tags;
};

lte_equalizer::sptr lte_equalizer::make(int n_prb, int ports)
{
    return gnuradio::make_block_sptr<lte_equalizer_impl>(lte_stream_width(n_prb, ports), ports);
}

} // namespace gr::kalmanchan
