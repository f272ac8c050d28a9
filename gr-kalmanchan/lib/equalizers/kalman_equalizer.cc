#include <gnuradio/kalmanchan/kalman_equalizer.h>

#include "kernels/equalizers/trained_equalizer.h"
#include "lib/stream/scheduling.h"

#include <gnuradio/io_signature.h>

#include <mutex>

namespace gr::kalmanchan {

class kalman_equalizer_impl : public kalman_equalizer
{
public:
    kalman_equalizer_impl(int num_taps,
                          int sps,
                          const std::vector<gr_complex>& constellation,
                          const std::vector<gr_complex>& training_sequence,
                          const std::string& training_start_tag,
                          const kernel::model_ladder& ladder)
        : gr::block("kalman_equalizer",
                    io_signature::make(1, 1, sizeof(gr_complex)),
                    io_signature::make2(1, 2, sizeof(gr_complex), sizeof(float))),
          d_sps(sps), d_equalizer(num_taps, sps, constellation, training_sequence, ladder),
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

    pmt::pmt_t last_status() const override
    {
        const std::lock_guard guard(d_status_mutex);
        return d_status;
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
        pmt::pmt_t status = pmt::make_dict();
        status = pmt::dict_add(status, pmt::mp("locked"), pmt::from_bool(loop.locked()));
        status = pmt::dict_add(status, pmt::mp("trainings"), pmt::mp(d_equalizer.trainings()));
        status = pmt::dict_add(status, pmt::mp("snr_db"), pmt::mp(loop.snr_db()));
        status = pmt::dict_add(status, pmt::mp("doppler"), pmt::mp(loop.doppler()));
        const std::lock_guard guard(d_status_mutex);
        return d_status = status;
    }

    void report() { message_port_pub(d_status_port, renew_status()); }

    int d_sps;
    kernel::trained_equalizer d_equalizer, d_unused;
    const pmt::pmt_t d_training_key, d_status_port = pmt::mp("status");
    std::vector<tag_t> d_tags;
    long d_symbols = 0, d_next_report = report_symbols;
    bool d_tagged = false, d_warned = false;
    mutable std::mutex d_status_mutex;
    pmt::pmt_t d_status = pmt::make_dict();
};

kalman_equalizer::sptr kalman_equalizer::make(int num_taps,
                                              int sps,
                                              const std::vector<gr_complex>& constellation,
                                              const std::vector<gr_complex>& training_sequence,
                                              const std::string& training_start_tag,
                                              const kernel::model_ladder& ladder)
{
    return gnuradio::make_block_sptr<kalman_equalizer_impl>(
        num_taps, sps, constellation, training_sequence, training_start_tag, ladder);
}

} // namespace gr::kalmanchan
