#include <gnuradio/kalmanchan/lte_equalizer.h>

#include "kernels/lte/detector.h"
#include "lib/lte/lte_stream.h"
#include "lib/stream/failure.h"
#include "lib/stream/scheduling.h"

#include <gnuradio/io_signature.h>

namespace gr::kalmanchan {

class lte_equalizer_impl : public lte_equalizer
{
public:
    lte_equalizer_impl(int width, int ports, int antennas, bool cancel_ici)
        : gr::block("lte_equalizer",
                    estimator_outputs(width, ports, antennas),
                    io_signature::make2(1, 2, width * sizeof(gr_complex), width * sizeof(float))),
          d_width(width), d_ports(ports), d_cancel_ici(cancel_ici),
          d_detector(width, ports, antennas), d_antennas(antennas)
    {
        set_tag_propagation_policy(TPP_DONT);
        set_output_multiple(kernel::lte::max_subframe_symbols);
        for (int port = 0; port < 2; ++port)
            set_min_output_buffer(port, lte_buffer_items);
    }

    bool start() override { return keep_buffer_sizes(*this); }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), d_items_wanted);
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        auto* symbols = static_cast<gr_complex*>(output_items[0]);
        auto* variances = output_items.size() > 1 ? static_cast<float*>(output_items[1]) : nullptr;
        const int available = *std::min_element(ninput_items.begin(), ninput_items.end());

        return work_or_stop(d_logger, [&] {
            int at = 0;
            d_items_wanted = kernel::lte::min_subframe_symbols;
            for (; at < available; at += d_symbols) {
                follow_segment(at);
                if (at + d_symbols > std::min(available, noutput_items)) {
                    d_items_wanted = d_symbols;
                    break;
                }
                point_antennas(input_items, at);
                d_detector.detect(d_subframe,
                                  d_antennas,
                                  symbols + at * d_width,
                                  variances ? variances + at * d_width : nullptr);
                if (pairing_may_differ())
                    tag_swapped_pairs(at);
                d_subframe = (d_subframe + 1) % 10;
            }
            get_tags_in_window(d_tags, 0, 0, at);
            for (const tag_t& tag : d_tags)
                for (size_t port = 0; port < output_items.size(); ++port)
                    if (!pmt::eq(tag.key, lte_window_key()))
                        add_item_tag(port, tag);
            consume_each(at);
            return at;
        });
    }

private:
    static io_signature::sptr estimator_outputs(int width, int ports, int antennas)
    {
        const int symbol = width * sizeof(gr_complex);
        std::vector<int> sizes;
        for (int left =
                 kernel::in_range("rx_antennas", antennas, 1, kernel::lte::detector::max_antennas);
             left > 0;
             --left)
            sizes.insert(sizes.end(), {symbol, ports * symbol, sizeof(float)});
        return io_signature::makev(3 * antennas, 3 * antennas, sizes);
    }

    void follow_segment(int at)
    {
        get_tags_in_window(d_tags, 0, at, at + 1, lte_segment::key());
        if (!d_tags.empty()) {
            const lte_segment segment(d_tags.back().value);
            d_detector.set_cell(segment.cell, segment.window_lead);
            d_subframe = segment.subframe;
            d_symbols = segment.cell.subframe_symbols();
            d_cell = segment.cell;
        }
        get_tags_in_window(d_tags, 0, at, at + 1, lte_window_key());
        if (!d_tags.empty())
            d_detector.set_window_lead(pmt::to_double(d_tags.back().value));
        lte_segment::require_one(d_symbols > 0);
    }

    /// With four ports, pairs of elements take turns between two pairs of ports, counted along an
    /// allocation. Each resource block has an even number of pairs, unless the sync signals halve
    /// it.
    bool pairing_may_differ() const
    {
        return d_cell.ports == 4 && d_cell.n_prb % 2 && d_subframe % 5 < (d_cell.tdd ? 2 : 1);
    }

    /// Only a decoder knows the allocation, so it is given both.
    void tag_swapped_pairs(int at)
    {
        const size_t count = d_symbols * d_width;
        const pmt::pmt_t symbols = pmt::make_c32vector(count, 0);
        const pmt::pmt_t variances = pmt::make_f32vector(count, 0);
        size_t length = 0;
        d_detector.swap_port_pairs(true);
        d_detector.detect(d_subframe,
                          d_antennas,
                          pmt::c32vector_writable_elements(symbols, length),
                          pmt::f32vector_writable_elements(variances, length));
        d_detector.swap_port_pairs(false);
        add_item_tag(0, nitems_written(0) + at, d_swapped_key, pmt::cons(symbols, variances));
    }

    void point_antennas(const gr_vector_const_void_star& inputs, int at)
    {
        int port = 0;
        for (auto& antenna : d_antennas) {
            antenna.received = static_cast<const gr_complex*>(inputs[port]) + at * d_width;
            antenna.channel =
                static_cast<const gr_complex*>(inputs[port + 1]) + at * d_ports * d_width;
            antenna.noise = static_cast<const float*>(inputs[port + 2]) + at;
            get_tags_in_window(d_tags, port + 2, at, at + d_symbols, lte_ici_key());
            if (d_cancel_ici && !d_tags.empty())
                antenna.ici_variance = pmt::to_double(d_tags.back().value);
            port += 3;
        }
    }

    int d_width, d_ports;
    bool d_cancel_ici;
    int d_subframe = 0, d_symbols = 0, d_items_wanted = kernel::lte::min_subframe_symbols;
    const pmt::pmt_t d_swapped_key = pmt::mp("lte_swapped_pairs");
    kernel::lte::cell d_cell;
    kernel::lte::detector d_detector;
    std::vector<kernel::lte::detector::antenna> d_antennas;
    std::vector<tag_t> d_tags;
};

lte_equalizer::sptr lte_equalizer::make(int n_prb, int ports, int rx_antennas, bool cancel_ici)
{
    return gnuradio::make_block_sptr<lte_equalizer_impl>(
        lte_stream_width(n_prb, ports), ports, rx_antennas, cancel_ici);
}

} // namespace gr::kalmanchan
