#include <gnuradio/kalmanchan/ofdm_equalizer_outputs.h>

#include "kernels/core/common.h"
#include "lib/ofdm/kept_symbols.h"
#include "lib/stream/failure.h"
#include "lib/stream/scheduling.h"

#include <gnuradio/io_signature.h>

#include <algorithm>

namespace gr::kalmanchan {

class ofdm_equalizer_outputs_impl : public ofdm_equalizer_outputs
{
public:
    ofdm_equalizer_outputs_impl(const ofdm_equalizer_kalman::sptr& equalizer, int item)
        : gr::sync_block("ofdm_equalizer_outputs",
                         io_signature::make(1, 1, item),
                         io_signature::makev(2, 3, {item, item / 2, item})),
          d_equalizer(equalizer), d_kept(dynamic_cast<symbol_keeper&>(*equalizer).start_keeping())
    {
        message_port_register_out(d_status_port);
        set_tag_propagation_policy(TPP_DONT);
        // The blocks behind it take whole frames, so its buffer must hold any that can come.
        set_min_output_buffer(0, std::max(4, buffer_bytes / item));
    }

    bool start() override { return keep_buffer_sizes(*this); }

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override
    {
        return work_or_stop(d_logger, [&] {
            const size_t size = d_equalizer->fft_len();
            for (int item = 0; item < noutput_items; ++item) {
                const auto symbol =
                    find(static_cast<const gr_complex*>(input_items[0]) + item * size);
                const auto give = [&](size_t port, const auto& row) {
                    using element = typename std::decay_t<decltype(row)>::value_type;
                    if (port < output_items.size())
                        std::copy_n(row.data(),
                                    size,
                                    static_cast<element*>(output_items[port]) + item * size);
                };
                give(0, symbol.equalized);
                give(1, symbol.variances);
                give(2, symbol.channel);
                if (symbol.ends_frame)
                    message_port_pub(d_status_port, d_equalizer->status());
            }
            get_tags_in_window(d_tags, 0, 0, noutput_items);
            for (const tag_t& tag : d_tags)
                add_item_tag(0, tag);
            return noutput_items;
        });
    }

private:
    static constexpr int buffer_bytes = 1 << 22;

    /// Those before it were lost with the flowgraph's buffers, at a restart.
    kept_symbols::symbol find(const gr_complex* equalized)
    {
        const std::lock_guard guard(d_kept->mutex);
        for (auto& waiting = d_kept->waiting;;) {
            kernel::require(
                !waiting.empty(),
                "this block must come straight behind the OFDM Frame Equalizer that has "
                "its equalizer, and each equalizer can have only one such block");
            kept_symbols::symbol oldest = std::move(waiting.front());
            waiting.pop_front();
            if (std::equal(oldest.equalized.begin(), oldest.equalized.end(), equalized))
                return oldest;
        }
    }

    const ofdm_equalizer_kalman::sptr d_equalizer;
    const std::shared_ptr<kept_symbols> d_kept;
    const pmt::pmt_t d_status_port = pmt::mp("status");
    std::vector<tag_t> d_tags;
};

ofdm_equalizer_outputs::sptr
ofdm_equalizer_outputs::make(const ofdm_equalizer_kalman::sptr& equalizer)
{
    kernel::require(equalizer != nullptr, "equalizer must be an ofdm_equalizer_kalman");
    return gnuradio::make_block_sptr<ofdm_equalizer_outputs_impl>(
        equalizer, equalizer->fft_len() * sizeof(gr_complex));
}

} // namespace gr::kalmanchan
