#include <gnuradio/kalmanchan/ofdm_pilot_equalizer.h>

#include "kernels/ofdm/stream.h"
#include "lib/ofdm/ofdm_report.h"
#include "lib/stream/failure.h"
#include "lib/stream/scheduling.h"

#include <gnuradio/io_signature.h>

namespace gr::kalmanchan {

class ofdm_pilot_equalizer_impl : public ofdm_pilot_equalizer, ofdm_report
{
public:
    ofdm_pilot_equalizer_impl(const ofdm_pattern& pattern,
                              const std::vector<gr_complex>& constellation,
                              int antennas,
                              const std::string& start_tag,
                              ofdm_learners learners,
                              const std::string& gap_tag,
                              double symbol_rate_hz)
        : gr::block(
              "ofdm_pilot_equalizer", io_signature::make(0, 0, 0), io_signature::make(0, 0, 0)),
          ofdm_report(kernel::in_range("symbol_rate_hz", symbol_rate_hz, 0, 1e12),
                      static_cast<double>(pattern.fft_len) + pattern.cp_len),
          d_kernel(pattern, constellation, antennas, std::move(learners)),
          d_start_key(start_tag.empty() ? pmt::PMT_NIL : pmt::mp(start_tag)),
          d_gap_key(gap_tag.empty() ? pmt::PMT_NIL : pmt::mp(gap_tag))
    {
        const int symbol = pattern.fft_len * sizeof(gr_complex);
        set_input_signature(io_signature::make(antennas, antennas, symbol));
        set_output_signature(io_signature::makev(1, 3, {symbol, symbol / 2, antennas * symbol}));
        set_tag_propagation_policy(TPP_DONT);
        // The usual buffers hold four wide symbols, and most of the time would be the scheduler's.
        set_relative_rate(1, buffer_symbols / 2);
        for (int port = 0; port < 3; ++port)
            set_min_output_buffer(port, std::max(buffer_symbols, (1 << 16) / symbol));
        message_port_register_out(d_status_port);
        findings nothing_yet;
        nothing_yet.tracking = false;
        latest_report::renew_report(nothing_yet, {{"frames", 0L}});
        if (!d_kernel.warning().empty())
            d_logger->warn("{}", d_kernel.warning());
    }

    bool start() override
    {
        if (stream_is_new(*this))
            d_kernel.restart();
        return keep_buffer_sizes(*this);
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        const bool has_work = d_kernel.ready() || (d_kernel.holds_symbols() && has_ended(*this, 0));
        std::fill(required.begin(), required.end(), has_work ? 0 : 1);
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        return work_or_stop(d_logger, [&] {
            if (!d_kernel.ready())
                take(*std::min_element(ninput_items.begin(), ninput_items.end()), input_items);
            const size_t size = d_kernel.fft_len();
            const auto port = [&](auto* type, size_t n, size_t items) {
                return n < output_items.size()
                           ? static_cast<decltype(type)>(output_items[n]) + items * size
                           : nullptr;
            };
            const int made = std::min(noutput_items, d_kernel.ready());
            for (int item = 0; item < made; ++item) {
                kernel::ofdm::frame::results to;
                d_kernel.pull({port(to.symbols, 0, item),
                               port(to.variances, 1, item),
                               port(to.channel, 2, item * d_kernel.antennas())});
            }
            return made;
        });
    }

private:
    static constexpr int buffer_symbols = 128;
    static constexpr long patience_symbols = 1000;

    bool is_tagged(const pmt::pmt_t& key) const
    {
        return std::any_of(
            d_tags.begin(), d_tags.end(), [&](const tag_t& tag) { return pmt::eq(tag.key, key); });
    }

    /// Takes symbols until some are ready.
    void take(int available, const gr_vector_const_void_star& inputs)
    {
        int taken = 0;
        for (; taken < available && !d_kernel.ready(); ++taken) {
            get_tags_in_window(d_tags, 0, taken, taken + 1);
            if (is_tagged(d_gap_key))
                d_kernel.start_run();
            else if (is_tagged(d_start_key))
                d_kernel.start_pattern();
            if (d_kernel.ready())
                break;
            for (const tag_t& tag : d_tags)
                add_item_tag(0, tag);
            std::array<const gr_complex*, kernel::ofdm::frame::max_antennas> symbol{};
            for (size_t port = 0; port < inputs.size(); ++port)
                symbol[port] =
                    static_cast<const gr_complex*>(inputs[port]) + taken * d_kernel.fft_len();
            d_kernel.push(symbol.data());
        }
        if (!d_kernel.ready() && has_ended(*this, taken))
            d_kernel.finish();
        consume_each(taken);
        if (d_kernel.ready())
            report();
    }

    void report()
    {
        message_port_pub(d_status_port, renew_report(d_kernel.found()));
        d_may_warn = d_may_warn && !d_kernel.found().tracking;
        if (d_may_warn && nitems_read(0) >= patience_symbols) {
            d_may_warn = false;
            d_logger->warn("{}", kernel::ofdm::stream::no_channel_advice);
        }
    }

    kernel::ofdm::stream d_kernel;
    const pmt::pmt_t d_start_key, d_gap_key;
    std::vector<tag_t> d_tags;
    bool d_may_warn = true;
};

ofdm_pilot_equalizer::sptr ofdm_pilot_equalizer::make(const ofdm_pattern& pattern,
                                                      const std::vector<gr_complex>& constellation,
                                                      int rx_antennas,
                                                      const std::string& start_tag,
                                                      ofdm_learners learners,
                                                      const std::string& gap_tag,
                                                      double symbol_rate_hz)
{
    return gnuradio::make_block_sptr<ofdm_pilot_equalizer_impl>(pattern,
                                                                constellation,
                                                                rx_antennas,
                                                                start_tag,
                                                                std::move(learners),
                                                                gap_tag,
                                                                symbol_rate_hz);
}

} // namespace gr::kalmanchan
