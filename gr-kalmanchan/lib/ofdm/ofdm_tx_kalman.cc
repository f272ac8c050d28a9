#include <gnuradio/kalmanchan/ofdm_tx_kalman.h>

#include "kernels/ofdm/modulator.h"
#include "lib/ofdm/packet_format.h"
#include "lib/ofdm/packet_output.h"
#include "lib/stream/failure.h"
#include "lib/stream/scheduling.h"

#include <gnuradio/io_signature.h>

namespace gr::kalmanchan {

class ofdm_tx_kalman_impl : public ofdm_tx_kalman
{
public:
    ofdm_tx_kalman_impl(const ofdm_packets& settings, int rolloff, int gap_len, bool debug_log)
        : gr::block("ofdm_tx_kalman",
                    io_signature::make(1, 1, 1),
                    io_signature::make(1, 1, sizeof(gr_complex))),
          d_format(settings), d_words(settings.sync_words),
          d_modulator(settings.fft_len, settings.cp_len, rolloff),
          d_gap(kernel::in_range("gap_len", gap_len, 0, 1 << 24)),
          d_length_key(pmt::mp(settings.packet_length_tag_key)),
          d_symbol_log(debug_log, "tx-post-allocator.dat"), d_sample_log(debug_log, "tx-signal.dat")
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    bool start() override
    {
        if (stream_is_new(*this)) {
            d_samples.hold({});
            d_bytes.clear();
            d_packet_tags.clear();
            d_length = d_number = 0;
            d_may_skip = d_has_run;
        }
        d_has_run = true;
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        const bool flushes = !d_bytes.empty() && items_until_end(*this, 0) == 0;
        required[0] = !d_samples.is_empty() || flushes ? 0 : 1;
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        return work_or_stop(d_logger, [&] {
            if (d_samples.is_empty())
                take(static_cast<const uint8_t*>(input_items[0]), ninput_items[0]);
            return d_samples.give(output_items[0], noutput_items);
        });
    }

private:
    /// A stream that ends within a packet, as most files do, ends with a shorter one.
    void take(const uint8_t* bytes, int available)
    {
        if (d_length == 0 && available > 0 && !read_length()) {
            consume_each(1);
            return;
        }
        const int count = std::min<size_t>(available, d_length - d_bytes.size());
        get_tags_in_window(d_tags, 0, 0, count);
        d_packet_tags.insert(d_packet_tags.end(), d_tags.begin(), d_tags.end());
        d_bytes.insert(d_bytes.end(), bytes, bytes + count);
        if (!d_bytes.empty() && (d_bytes.size() == d_length || items_until_end(*this, 0) == count))
            send();
        consume_each(count);
    }

    /// False for the rest of a packet whose start was lost at a restart.
    bool read_length()
    {
        get_tags_in_window(d_tags, 0, 0, 1, d_length_key);
        if (d_tags.empty() && d_may_skip)
            return false;
        const std::string key = pmt::symbol_to_string(d_length_key);
        if (d_tags.empty() || !pmt::is_integer(d_tags[0].value))
            throw std::invalid_argument("a packet must start with the tag \"" + key +
                                        "\", of its length; see packet_length_tag_key");
        const long length = pmt::to_long(d_tags[0].value), most = d_format.longest_packet();
        if (length < 1 || length > most)
            throw std::invalid_argument("a packet must have 1 to " + std::to_string(most) +
                                        " bytes with this code_rate, not " +
                                        std::to_string(length));
        d_length = length;
        d_may_skip = false;
        return true;
    }

    void send()
    {
        std::vector<gr_complex> points = d_format.header_points({d_bytes.size(), d_number++});
        const std::vector<gr_complex> payload = d_format.payload_points(d_bytes);
        points.insert(points.end(), payload.begin(), payload.end());

        std::vector<gr_complex> samples;
        const auto add = [&](const std::vector<gr_complex>& bins) {
            d_symbol_log.write(bins);
            d_modulator.add(bins, samples);
        };
        std::for_each(d_words.begin(), d_words.end(), add);
        for (size_t symbol = 0, next = 0; next < points.size(); ++symbol)
            add(d_format.fill_symbol(symbol, points, next));
        d_modulator.finish(samples);
        samples.resize(samples.size() + d_gap);
        d_sample_log.write(samples);

        add_item_tag(0, nitems_written(0), d_length_key, pmt::from_long(samples.size()));
        for (const tag_t& tag : d_packet_tags)
            if (!pmt::eq(tag.key, d_length_key))
                add_item_tag(0, nitems_written(0), tag.key, tag.value, tag.srcid);
        d_samples.hold(std::move(samples));
        d_bytes.clear();
        d_packet_tags.clear();
        d_length = 0;
    }

    packet_format d_format;
    const std::vector<std::vector<gr_complex>> d_words;
    kernel::ofdm::modulator d_modulator;
    const int d_gap;
    const pmt::pmt_t d_length_key;
    debug_file d_symbol_log, d_sample_log;

    size_t d_length = 0;
    unsigned d_number = 0;
    bool d_has_run = false, d_may_skip = false;
    std::vector<uint8_t> d_bytes;
    std::vector<tag_t> d_tags, d_packet_tags;
    packet_output<gr_complex> d_samples;
};

ofdm_tx_kalman::sptr
ofdm_tx_kalman::make(const ofdm_packets& format, int rolloff, int gap_len, bool debug_log)
{
    return gnuradio::make_block_sptr<ofdm_tx_kalman_impl>(format, rolloff, gap_len, debug_log);
}

} // namespace gr::kalmanchan
