#include "lib/ofdm/packet_reader.h"

namespace gr::kalmanchan {
namespace {
/// Of the noise. A first pass counts ICI as noise, and this much lowers its SNR by 1 dB.
constexpr double negligible_ici = 0.25;
/// Cycles a symbol. At twice this a first pass lags the channel, and its SNR may be 10 dB low.
constexpr double followed_doppler = 0.015;

/// With a Jakes spectrum the ICI is (pi doppler)^2 / 6 of the signal.
bool first_pass_reads_true(const kernel::ofdm::report& found)
{
    const double ici = std::pow(kernel::pi * found.doppler, 2) / 6;
    return found.doppler < followed_doppler &&
           ici * std::pow(10, found.snr_db / 10) < negligible_ici;
}
} // namespace

packet_reader::packet_reader(const ofdm_packets& settings, const ofdm_rx_options& options)
    : d_format(settings), d_words(settings.sync_words),
      d_period(settings.fft_len + settings.cp_len), d_gives_channel(options.channel),
      d_gives_only_bytes(!options.channel && !options.soft_bits && !options.debug_log),
      d_header_alphabet(d_format.header_alphabet), d_payload_alphabet(d_format.payload_alphabet),
      d_search(d_format.lists.carriers(), settings.cp_len, d_words),
      d_demodulator(settings.fft_len,
                    settings.cp_len,
                    d_words,
                    d_search.repeat_sign(),
                    kernel::in_range(
                        "rx_antennas", options.rx_antennas, 1, kernel::ofdm::frame::max_antennas)),
      d_work(d_format.lists.carriers(), settings.cp_len, options.rx_antennas),
      d_equalizer(d_format.lists.carriers(), settings.cp_len),
      d_samples(options.rx_antennas, d_search.lead() + settings.cp_len),
      d_header_logs{{options.debug_log, "post-hdr-chanest.dat"},
                    {options.debug_log, "post-hdr-eq.dat"},
                    {options.debug_log, "post-hdr-serializer.dat"}},
      d_payload_logs{{options.debug_log, "post-payload-fft.dat"},
                     {options.debug_log, "post-payload-eq.dat"},
                     {options.debug_log, "post-payload-serializer.dat"}}
{
    d_search.start_at(-settings.cp_len);
}

long packet_reader::oldest_needed() const
{
    return d_open ? d_open->start - d_search.lead() : d_search.oldest_needed();
}

void packet_reader::push(const std::vector<const void*>& samples, int count)
{
    d_samples.forget_before(std::min(oldest_needed(), d_samples.end()));
    for (size_t antenna = 0; antenna < samples.size(); ++antenna)
        d_samples.append(antenna, static_cast<const gr_complex*>(samples[antenna]), count);
}

void packet_reader::finish()
{
    d_end = d_samples.end();
    push(std::vector<const void*>(d_samples.antennas()), d_search.look_ahead());
}

/// Whether so many symbols after the sync words have come.
bool packet_reader::has(int symbols) const
{
    return d_demodulator.end_of(d_words.size() + symbols) <= d_samples.end();
}

std::optional<packet_reader::packet> packet_reader::next()
{
    if (!d_open) {
        const auto found = d_search.find(d_samples);
        if (!found)
            return std::nullopt;
        d_demodulator.lock(d_samples, *found);
        const long payload = d_demodulator.end_of(d_words.size() + d_format.header_symbols());
        d_open = packet{fate::bad_header, found->start, payload, payload, d_demodulator.offset()};
    }
    packet& open = *d_open;
    if (open.header.length == 0) {
        if (!has(d_format.header_symbols()) && !d_end)
            return std::nullopt;
        if (const auto header = has(d_format.header_symbols()) ? read_header() : std::nullopt) {
            open.header = *header;
            open.outcome = fate::bad_crc;
            open.end = d_demodulator.end_of(d_words.size() + d_format.symbols(header->length));
            d_demodulator.keep_dc();
        }
    }
    if (open.end > d_samples.end() && !d_end)
        return std::nullopt;
    if (open.header.length > 0 && open.end <= d_samples.end())
        read_payload(open);
    if (open.outcome != fate::delivered && d_end && open.end > *d_end)
        open.outcome = fate::cut_short;
    // A packet that fails may have been broken off, or run into by the next.
    d_search.start_at(open.outcome == fate::delivered ? open.end - d_period / 2
                                                      : d_search.after_last());
    return std::exchange(d_open, std::nullopt);
}

void packet_reader::add_symbol(const kernel::ofdm::symbol_plan& plan,
                               const kernel::ofdm::symbol_alphabet* alphabet)
{
    kernel::ofdm::frame& heard = d_work.heard;
    const int index = heard.symbols();
    heard.add(plan, alphabet);
    for (int antenna = 0; antenna < d_samples.antennas(); ++antenna)
        heard.put(antenna, &d_demodulator.symbol(d_samples, antenna, index)[heard.carriers.first]);
}

void packet_reader::add_known(const std::vector<gr_complex>& bins, float scale)
{
    add_symbol(d_own_plans.emplace_back(d_format.lists.carriers(), bins.data(), scale), nullptr);
}

/// The sync words, and room for so many symbols of data of the RMS amplitude `scale`.
void packet_reader::begin_frame(int symbols, float scale)
{
    d_work.heard.clear(d_words.size() + symbols);
    d_own_plans.clear();
    for (const auto& word : d_words)
        add_known(word, scale);
}

packet_format::soft_points
packet_reader::read_points(int first_symbol, size_t count, float scale, logs& log)
{
    const int size = d_format.lists.carriers().fft_len;
    std::vector<gr_complex> bins(size);
    std::vector<float> variances(size);
    packet_format::soft_points read;
    for (int symbol = first_symbol; read.points.size() < count; ++symbol) {
        const int index = d_words.size() + symbol;
        if (index == d_work.heard.symbols())
            break;
        d_work.heard.give(index, scale, {bins.data(), variances.data()});
        for (const int bin : d_format.lists.data_bins(symbol)) {
            if (read.points.size() < count) {
                read.points.push_back(bins[bin]);
                read.variances.push_back(variances[bin]);
            }
        }
        if (log.received.is_open())
            log.received.write(d_demodulator.symbol(d_samples, 0, index));
        log.equalized.write(bins);
    }
    log.points.write(read.points);
    return read;
}

std::optional<packet_format::header> packet_reader::read_header()
{
    const float scale = d_header_alphabet.scale;
    begin_frame(d_format.header_symbols(), scale);
    for (int symbol = 0; symbol < d_format.header_symbols(); ++symbol)
        add_symbol(d_format.lists.plan(symbol, scale), &d_header_alphabet);
    d_equalizer.equalize_header(d_work);
    return d_format.read_header(read_points(0, SIZE_MAX, scale, d_header_logs));
}

void packet_reader::read_payload(packet& into)
{
    const float scale = d_payload_alphabet.scale;
    const size_t length = into.header.length, points = d_format.payload_size(length);
    const int first = d_format.header_symbols(), end = d_format.symbols(length);
    begin_frame(end, scale);
    const std::vector<gr_complex> header = d_format.header_points(into.header);
    for (size_t symbol = 0, next = 0; next < header.size(); ++symbol)
        add_known(d_format.fill_symbol(symbol, header, next), scale);
    size_t left = points;
    for (int symbol = first; symbol + 1 < end; ++symbol) {
        add_symbol(d_format.lists.plan(symbol, scale), &d_payload_alphabet);
        left -= d_format.lists.data_bins(symbol).size();
    }
    const std::vector<gr_complex> last = d_format.lists.elements(end - 1, left);
    add_symbol(d_own_plans.emplace_back(d_format.lists.carriers(), last.data(), scale),
               &d_payload_alphabet);

    const auto decode = [&] {
        into.soft_bits =
            d_format.soft_bits(read_points(first, points, scale, d_payload_logs), length);
        if (auto bytes = d_format.read_payload(into.soft_bits, length)) {
            into.bytes = std::move(*bytes);
            into.outcome = fate::delivered;
        }
    };
    const bool is_heard = d_equalizer.equalize_roughly(d_work);
    // Further passes take as long again, and cannot improve bytes that pass their CRC.
    if (d_gives_only_bytes && first_pass_reads_true(d_work.found))
        decode();
    if (into.outcome != fate::delivered) {
        if (is_heard)
            d_equalizer.refine(d_work);
        decode();
    }
    const size_t item = d_samples.antennas() * last.size();
    into.channel.resize(d_gives_channel ? (end - first) * item : 0);
    // The stock transmitter's inverse FFT is not normalised, and nor is ours.
    const float gain = 1.0F / last.size();
    for (int symbol = first; d_gives_channel && symbol < end; ++symbol)
        d_work.heard.give(d_words.size() + symbol,
                          scale,
                          {nullptr, nullptr, &into.channel[(symbol - first) * item]});
    for (gr_complex& value : into.channel)
        value *= gain;
}

} // namespace gr::kalmanchan
