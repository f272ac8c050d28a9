#include "lib/lte/lte_payload_demapper.h"

#include "kernels/lte/payload.h"
#include "lib/stream/block_error.h"
#include "lib/lte/lte_stream.h"
#include "lib/stream/scheduling.h"

#include <gnuradio/io_signature.h>

namespace gr::kalmanchan {

class lte_payload_demapper_impl : public lte_payload_demapper
{
public:
    lte_payload_demapper_impl(int width, int bits_per_symbol)
        : gr::block("lte_payload_demapper",
                    io_signature::make(1, 1, width * sizeof(gr_complex)),
                    io_signature::make2(1, 2, sizeof(uint8_t), sizeof(gr_complex))),
          d_width(width), d_bits_per_symbol(bits_per_symbol), d_reader(width, bits_per_symbol),
          d_unwanted_symbols(kernel::lte::max_subframe_symbols * width)
    {
        constexpr int items = batch * kernel::lte::max_subframe_symbols;
        const int most_bits = items * width * bits_per_symbol;
        set_tag_propagation_policy(TPP_DONT);
        set_output_multiple(most_bits);
        // The scheduler sizes the buffer before a block by this rate: here, to four batches.
        set_relative_rate(most_bits, 2 * items);
        for (int port = 0; port < 2; ++port)
            set_min_output_buffer(port, 4L * most_bits);
    }

    std::exception_ptr error() const override { return d_error.kept(); }

    bool start() override { return keep_buffer_sizes(*this); }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        const int symbols = d_symbols ? d_symbols : kernel::lte::min_subframe_symbols;
        required[0] = items_to_wait_for(*this, 0, batch * symbols, 1);
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto* grid = static_cast<const gr_complex*>(input_items[0]);
        auto* bits = static_cast<uint8_t*>(output_items[0]);
        auto* symbols =
            output_items.size() > 1 ? static_cast<gr_complex*>(output_items[1]) : nullptr;
        return d_error.work_or_stop(d_logger, [&]() -> int {
            int at = 0, count = 0;
            for (; at < ninput_items[0]; at += d_symbols) {
                follow_segment(at);
                if (at + d_symbols > ninput_items[0] ||
                    (count + d_symbols * d_width) * d_bits_per_symbol > noutput_items)
                    break;
                count += d_reader.read(d_subframe,
                                       grid + at * d_width,
                                       symbols ? symbols + count : d_unwanted_symbols.data(),
                                       bits + count * d_bits_per_symbol);
                d_subframe = (d_subframe + 1) % 10;
            }
            if (at == 0) // only an ended stream offers less than a subframe
                return WORK_DONE;
            consume_each(at);
            produce(0, count * d_bits_per_symbol);
            if (symbols)
                produce(1, count);
            return WORK_CALLED_PRODUCE;
        });
    }

private:
    void follow_segment(int at)
    {
        get_tags_in_window(d_tags, 0, at, at + 1, lte_segment::key());
        if (!d_tags.empty()) {
            const lte_segment segment(d_tags.back().value);
            d_reader.set_cell(segment.cell, lte_segment::downlink_of(d_tags.back().value));
            d_subframe = segment.subframe;
            d_symbols = segment.cell.subframe_symbols();
        }
        lte_segment::require_one(d_symbols > 0);
    }

    int d_width, d_bits_per_symbol, d_subframe = 0, d_symbols = 0;
    kernel::lte::payload_reader d_reader;
    std::vector<gr_complex> d_unwanted_symbols;
    block_error d_error;
    std::vector<tag_t> d_tags;
};

lte_payload_demapper::sptr lte_payload_demapper::make(int n_prb, int bits_per_symbol)
{
    return gnuradio::make_block_sptr<lte_payload_demapper_impl>(lte_stream_width(n_prb, 1),
                                                                bits_per_symbol);
}

} // namespace gr::kalmanchan
