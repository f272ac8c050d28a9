#include <gnuradio/kalmanchan/ofdm_rx_kalman.h>

#include "lib/ofdm/ofdm_report.h"
#include "lib/ofdm/packet_reader.h"
#include "lib/stream/failure.h"
#include "lib/stream/scheduling.h"

#include <gnuradio/io_signature.h>

#include <numeric>

namespace gr::kalmanchan {

class ofdm_rx_kalman_impl : public ofdm_rx_kalman, ofdm_report
{
public:
    ofdm_rx_kalman_impl(const ofdm_packets& settings, const ofdm_rx_options& options)
        : gr::block("ofdm_rx_kalman", io_signature::make(0, 0, 0), io_signature::make(0, 0, 0)),
          d_settings(settings), d_options(options), d_reader(std::in_place, settings, options),
          d_channel(options.rx_antennas * settings.fft_len), d_soft_port(options.soft_bits ? 1 : 0),
          d_channel_port(options.channel ? d_soft_port + 1 : 0),
          d_length_key(pmt::mp(settings.packet_length_tag_key))
    {
        // The blocks behind it may take whole packets, so each buffer holds two of the longest.
        const packet_format& format = d_reader->format();
        const size_t longest = format.longest_packet();
        std::vector<int> sizes{1};
        std::vector<size_t> items{longest};
        if (options.soft_bits) {
            sizes.push_back(sizeof(float));
            items.push_back(format.payload_bits(longest));
        }
        if (options.channel) {
            sizes.push_back(options.rx_antennas * settings.fft_len * sizeof(gr_complex));
            items.push_back(format.symbols(longest));
        }
        const int antennas = options.rx_antennas;
        set_input_signature(io_signature::make(antennas, antennas, sizeof(gr_complex)));
        set_output_signature(io_signature::makev(1, sizes.size(), sizes));
        for (size_t port = 0; port < items.size(); ++port)
            set_min_output_buffer(port, std::max<long>(2 * items[port], (1 << 16) / sizes[port]));
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_out(d_status_port);
        renew_status(0, "");
    }

    bool start() override
    {
        if (stream_is_new(*this) && std::exchange(d_has_read, false)) {
            d_reader.emplace(d_settings, d_options);
            d_bytes.hold({});
            d_soft.hold({});
            d_channel.hold({});
            d_waiting.clear();
            d_may_have_more = false;
        }
        return keep_buffer_sizes(*this);
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        const bool flushes = !d_reader->is_finished() && has_ended(*this, 0);
        std::fill(required.begin(), required.end(), holds() || d_may_have_more || flushes ? 0 : 1);
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        return work_or_stop(d_logger, [&]() -> int {
            if (!holds() && !d_may_have_more)
                take(*std::min_element(ninput_items.begin(), ninput_items.end()), input_items);
            while (!holds() && d_may_have_more) {
                std::optional<packet> found = d_reader->next();
                d_may_have_more = found.has_value();
                if (found)
                    accept(*found, output_items.size());
            }
            produce(0, d_bytes.give(output_items[0], noutput_items));
            if (!d_soft.is_empty())
                produce(d_soft_port, d_soft.give(output_items[d_soft_port], noutput_items));
            if (!d_channel.is_empty())
                produce(d_channel_port,
                        d_channel.give(output_items[d_channel_port], noutput_items));
            return WORK_CALLED_PRODUCE;
        });
    }

private:
    using packet = packet_reader::packet;
    using fate = packet_reader::fate;
    /// By fate: the key of its count, and what `dropped` says.
    static constexpr std::array<std::pair<const char*, const char*>, 4> fates{
        {{"delivered", ""},
         {"bad_headers", "bad_header"},
         {"bad_crcs", "bad_crc"},
         {"cut_short", "cut_short"}}};
    static constexpr long patience_packets = 20;

    bool holds() const
    {
        return !d_bytes.is_empty() || !d_soft.is_empty() || !d_channel.is_empty();
    }

    void take(int count, const gr_vector_const_void_star& inputs)
    {
        const long oldest = d_reader->oldest_needed();
        d_waiting.erase(d_waiting.begin(), first_tag_from(oldest));
        get_tags_in_window(d_tags, 0, 0, count);
        std::stable_sort(d_tags.begin(), d_tags.end(), tag_t::offset_compare);
        d_waiting.insert(d_waiting.end(), d_tags.begin(), d_tags.end());
        d_reader->push(inputs, count);
        if (has_ended(*this, count))
            d_reader->finish();
        consume_each(count);
        d_has_read = d_may_have_more = true;
    }

    std::vector<tag_t>::iterator first_tag_from(long sample)
    {
        return std::find_if(d_waiting.begin(), d_waiting.end(), [&](const tag_t& tag) {
            return static_cast<long>(tag.offset) >= sample;
        });
    }

    void accept(packet& found, int ports)
    {
        const auto outcome = static_cast<size_t>(found.outcome);
        ++d_counts[outcome];
        message_port_pub(d_status_port, renew_status(found.offset, fates[outcome].second));
        warn();
        if (found.outcome == fate::delivered) {
            tag_packet(0, found, d_length_key, found.bytes.size());
            pass_tags(found);
            d_bytes.hold(std::move(found.bytes));
        }
        if (d_soft_port && d_soft_port < ports && !found.soft_bits.empty()) {
            tag_packet(d_soft_port, found, d_length_key, found.soft_bits.size());
            d_soft.hold(std::move(found.soft_bits));
        }
        if (d_channel_port && d_channel_port < ports && !found.channel.empty()) {
            tag_packet(d_channel_port,
                       found,
                       pmt::mp(d_options.frame_length_tag_key),
                       found.channel.size() / d_settings.fft_len / d_options.rx_antennas);
            d_channel.hold(std::move(found.channel));
        }
    }

    void tag_packet(int port, const packet& found, const pmt::pmt_t& length_key, long length)
    {
        const auto tag = [&](const std::string& key, auto value) {
            add_item_tag(port, nitems_written(port), pmt::mp(key), as_pmt(value), alias_pmt());
        };
        tag(pmt::symbol_to_string(length_key), length);
        tag(d_options.packet_num_tag_key, found.header.number);
        tag("snr_db", d_reader->found().snr_db);
        tag("offset", found.offset);
        tag("doppler", d_reader->found().doppler);
        if (port == 0) // the even part of the offset, which the stock receiver gives
            tag("ofdm_sync_carr_offset", 2 * std::lround(found.offset / 2));
        else
            tag("crc_ok", found.outcome == fate::delivered);
    }

    /// The tags on a packet's samples go to the bytes that lie as far into it.
    void pass_tags(const packet& found)
    {
        const auto end = first_tag_from(found.end);
        for (auto tag = first_tag_from(found.start); tag < end; ++tag) {
            const long into = std::max(static_cast<long>(tag->offset) - found.payload_start, 0L);
            const long byte = into * found.bytes.size() / (found.end - found.payload_start);
            if (!pmt::eq(tag->key, d_length_key))
                add_item_tag(0, nitems_written(0) + byte, tag->key, tag->value, tag->srcid);
        }
        d_waiting.erase(d_waiting.begin(), end);
    }

    long detected() const { return std::accumulate(d_counts.begin(), d_counts.end(), 0L); }
    long count_of(fate outcome) const { return d_counts[static_cast<size_t>(outcome)]; }

    pmt::pmt_t renew_status(double offset, const std::string& dropped)
    {
        std::vector<own_figure> own{
            {"offset", offset}, {"detected", detected()}, {"dropped", dropped}};
        for (size_t outcome = 0; outcome < fates.size(); ++outcome)
            own.emplace_back(fates[outcome].first, d_counts[outcome]);
        return renew_report(d_reader->found(), own);
    }

    void warn()
    {
        if (detected() != patience_packets || count_of(fate::delivered) > 0)
            return;
        d_logger->warn(
            "{} packets were found and none passed: {} failed on the header and {} on the "
            "CRC. Unless the signal is weak, check that the carriers, modulations, "
            "scramble_bits and code_rate are the transmitter's",
            detected(),
            count_of(fate::bad_header),
            count_of(fate::bad_crc));
    }

    const ofdm_packets d_settings;
    const ofdm_rx_options d_options;
    std::optional<packet_reader> d_reader;
    packet_output<uint8_t> d_bytes;
    packet_output<float> d_soft;
    packet_output<gr_complex> d_channel;
    const int d_soft_port, d_channel_port; ///< zero if there is none
    const pmt::pmt_t d_length_key;
    std::vector<tag_t> d_tags, d_waiting;
    std::array<long, fates.size()> d_counts{};
    bool d_has_read = false, d_may_have_more = false;
};

ofdm_rx_kalman::sptr ofdm_rx_kalman::make(const ofdm_packets& format,
                                          const ofdm_rx_options& options)
{
    return gnuradio::make_block_sptr<ofdm_rx_kalman_impl>(format, options);
}

} // namespace gr::kalmanchan
