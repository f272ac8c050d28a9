#include <gnuradio/kalmanchan/kalman_equalizer.h>

#include "kernels/equalizers/trained_equalizer.h"
#include "lib/stream/latest_report.h"
#include "lib/stream/scheduling.h"

#include <gnuradio/io_signature.h>

namespace gr::kalmanchan {

class kalman_equalizer_impl : public kalman_equalizer, latest_report
{
public:
    kalman_equalizer_impl(int num_taps,
                          int sps,
                          const std::vector<gr_complex>& constellation,
                          const std::vector<gr_complex>& training_sequence,
                          const std::string& training_start_tag)
        : gr::block("kalman_equalizer",
                    io_signature::make(1, 1, sizeof(gr_complex)),
                    io_signature::make2(1, 2, sizeof(gr_complex), sizeof(float))),
          d_sps(sps),
          d_equalizer(num_taps, sps, constellation, training_sequence, kernel::bell_ladder()),
          d_unused(d_equalizer), d_training_key(pmt::mp(training_start_tag))
    {
        set_relative_rate(1, sps);
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_out(d_status_port);
    }

    bool start() override
    {
        if (stream_is_new(*this))
            d_equalizer = d_unused;
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        const bool flushes = d_equalizer.backlog() >= d_sps && items_until_end(*this, 0) == 0;
        required[0] = d_equalizer.ready() || flushes ? 0 : 1;
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const int count = std::min(ninput_items[0], d_equalizer.room());
        follow_tags(count);
        d_equalizer.push(static_cast<const gr_complex*>(input_items[0]), count);
        if (items_until_end(*this, 0) == count)
            d_equalizer.finish();
        const int made = std::min(noutput_items, d_equalizer.ready());
        d_equalizer.pull(static_cast<gr_complex*>(output_items[0]),
                         static_cast<float*>(output_items.size() > 1 ? output_items[1] : nullptr),
                         made);
        consume_each(count);

        d_symbols += made;
        if (d_symbols >= d_next_report) {
            d_next_report = d_symbols + report_symbols;
            report();
        }
        if (d_symbols >= patience_symbols)
            warn_if_untrained();
        return made;
    }

    bool stop() override
    {
        renew_status();
        if (d_symbols)
            warn_if_untrained();
        return true;
    }

private:
    static constexpr long report_symbols = 8192, patience_symbols = 100'000;

    void follow_tags(int count)
    {
        get_tags_in_window(d_tags, 0, 0, count);
        std::stable_sort(d_tags.begin(), d_tags.end(), tag_t::offset_compare);
        for (tag_t& tag : d_tags) {
            const int sample = static_cast<int>(tag.offset - nitems_read(0));
            if (pmt::eq(tag.key, d_training_key)) {
                d_equalizer.mark(sample);
                d_tagged = true;
            }
            tag.offset = nitems_written(0) + (d_equalizer.backlog() + sample) / d_sps;
            add_item_tag(0, tag);
        }
    }

    void warn_if_untrained()
    {
        if (!d_tagged && !std::exchange(d_warned, true))
            d_logger->warn("no tag \"{}\" in {} symbols, so they pass unequalized; check "
                           "training_start_tag and the correlator's threshold",
                           pmt::symbol_to_string(d_training_key),
                           d_symbols);
    }

    pmt::pmt_t renew_status()
    {
        const kernel::decision_loop& loop = d_equalizer.loop();
        findings found;
        found.tracking = loop.locked();
        found.snr_db = loop.snr_db();
        return renew_report(found,
                            {{"locked", loop.locked()},
                             {"trainings", d_equalizer.trainings()},
                             {"doppler", loop.doppler()}});
    }

    void report() { message_port_pub(d_status_port, renew_status()); }

    int d_sps;
    kernel::trained_equalizer d_equalizer, d_unused;
    const pmt::pmt_t d_training_key;
    std::vector<tag_t> d_tags;
    long d_symbols = 0, d_next_report = report_symbols;
    bool d_tagged = false, d_warned = false;
};

kalman_equalizer::sptr kalman_equalizer::make(int num_taps,
                                              int sps,
                                              const std::vector<gr_complex>& constellation,
                                              const std::vector<gr_complex>& training_sequence,
                                              const std::string& training_start_tag)
{
    kernel::in_range("num_taps", num_taps, 1, 64 * kernel::in_range("sps", sps, 1, 16));
    kernel::in_range("the length of training_sequence", training_sequence.size(), 8, 1 << 20);
    kernel::require(!training_start_tag.empty(), "training_start_tag must name a tag");
    return gnuradio::make_block_sptr<kalman_equalizer_impl>(
        num_taps, sps, constellation, training_sequence, training_start_tag);
}

} // namespace gr::kalmanchan
