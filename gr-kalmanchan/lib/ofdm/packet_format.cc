#include "lib/ofdm/packet_format.h"

#include "lib/ofdm/bit_mapping.h"

#include <gnuradio/digital/lfsr.h>

#include <boost/crc.hpp>

#include <numeric>
#include <random>

namespace gr::kalmanchan {
namespace {

using namespace bit_mapping;

constexpr int crc_bytes = 4;
constexpr int stock_length_bits = 12, number_bits = 12;
// The coded header. Its check also covers the format's version.
constexpr int coded_length_bits = 16, header_check_bits = 14;
constexpr int coded_header_bits = coded_length_bits + number_bits + header_check_bits;
constexpr uint8_t coded_format_version = 1;
constexpr size_t header_stride = 37; // parts neighbouring bits; it has no factor of their 96

uint32_t crc32_of(const uint8_t* bytes, size_t count)
{
    boost::crc_32_type crc;
    crc.process_bytes(bytes, count);
    return crc.checksum();
}

std::vector<uint8_t> coded_header(packet_format::header of)
{
    std::vector<uint8_t> bits;
    append_bits(bits, of.length, coded_length_bits);
    append_bits(bits, of.number, number_bits);
    std::vector<uint8_t> checked = bits;
    checked.push_back(coded_format_version);
    append_bits(bits, crc32_of(checked.data(), checked.size()), header_check_bits);
    return bits;
}

bool is_coded(const ofdm_packets& settings) { return settings.code_rate != "uncoded"; }

kernel::ofdm::carrier_lists lists_of(const ofdm_packets& settings)
{
    kernel::in_range("fft_len", settings.fft_len, 8, kernel::ofdm::max_fft_len);
    kernel::in_range("cp_len", settings.cp_len, 1, settings.fft_len);
    kernel::in_range("the number of sync words", settings.sync_words.size(), 1, 2);
    for (const auto& word : settings.sync_words)
        kernel::require(static_cast<int>(word.size()) == settings.fft_len,
                        "each sync word must have fft_len values");
    const auto& first = settings.sync_words[0];
    kernel::require(std::count(first.begin(), first.end(), gr_complex()) < settings.fft_len,
                    "sync_word1 must not be all zero");
    const auto& occupied = settings.carriers.occupied;
    kernel::require(!occupied.empty() && !occupied[0].empty(),
                    "occupied_carriers must name at least one carrier for the first symbol");
    return {settings.fft_len, settings.carriers, settings.sync_words};
}

} // namespace

packet_format::packet_format(const ofdm_packets& settings)
    : lists(lists_of(settings)),
      header_alphabet(alphabet("bps_header", settings.bps_header, is_coded(settings))),
      payload_alphabet(alphabet("bps_payload", settings.bps_payload, is_coded(settings))),
      d_bps_header(settings.bps_header), d_bps_payload(settings.bps_payload),
      d_scrambles(settings.scramble_bits), d_header_symbols(1)
{
    if (is_coded(settings)) {
        d_code.emplace(settings.code_rate);
        const size_t bits = d_header_code.emplace("1/2").coded_bits(coded_header_bits);
        d_header_symbols = symbols_for((bits + d_bps_header - 1) / d_bps_header);
    } else {
        // With 8 bits a point, the length that it reads stays in bytes.
        d_stock_header = digital::packet_header_ofdm::make(settings.carriers.occupied,
                                                           1,
                                                           "length",
                                                           "symbols",
                                                           "number",
                                                           d_bps_header,
                                                           8,
                                                           d_scrambles);
    }
    d_header_points = capacity(d_header_symbols);
}

size_t packet_format::longest_packet() const
{
    if (d_code)
        return (1U << coded_length_bits) - 1;
    const size_t bits = std::min<size_t>(stock_length_bits, d_header_points * d_bps_header);
    return std::max((1 << bits) - 1 - crc_bytes, 0);
}

size_t packet_format::capacity(int symbols) const
{
    size_t points = 0;
    for (int symbol = 0; symbol < symbols; ++symbol)
        points += lists.data_bins(symbol).size();
    return points;
}

int packet_format::symbols_for(size_t points) const
{
    int symbols = 0;
    for (size_t room = 0; room < points; ++symbols)
        room += lists.data_bins(symbols).size();
    return symbols;
}

size_t packet_format::payload_bits(size_t length) const
{
    const size_t bits = 8 * (length + crc_bytes);
    return d_code ? d_code->coded_bits(bits) : bits;
}

size_t packet_format::points_sent(size_t length) const
{
    return (payload_bits(length) + d_bps_payload - 1) / d_bps_payload;
}

size_t packet_format::payload_size(size_t length) const
{
    return d_code ? capacity(symbols(length)) - d_header_points : points_sent(length);
}

std::vector<uint8_t> packet_format::scrambling(size_t bits) const
{
    std::vector<uint8_t> mask(bits);
    if (d_code) {
        std::minstd_rand draws; // NOLINT: the format fixes its seed
        std::generate(mask.begin(), mask.end(), [&] { return draws() >> 15 & 1; });
    } else if (d_scrambles) {
        digital::lfsr stock(0x8A, 0x7F, 7);
        std::generate(mask.begin(), mask.end(), [&] { return stock.next_bit(); });
    }
    return mask;
}

/// [place]: the bit that is sent there. Fisher and Yates's shuffle, so that a fade in time or in
/// frequency hits bits all over the packet.
const std::vector<uint32_t>& packet_format::interleaver(size_t bits)
{
    if (d_interleaver.size() != bits) {
        d_interleaver.resize(bits);
        std::iota(d_interleaver.begin(), d_interleaver.end(), 0);
        std::minstd_rand draws; // NOLINT: the format fixes its seed
        for (size_t place = 1; d_code && place < bits; ++place)
            std::swap(d_interleaver[place], d_interleaver[draws() % (place + 1)]);
    }
    return d_interleaver;
}

std::vector<gr_complex> packet_format::header_points(header of)
{
    if (!d_header_code) {
        std::vector<uint8_t> labels(d_header_points);
        d_stock_header->set_header_num(of.number % (1U << number_bits));
        d_stock_header->header_formatter(of.length + crc_bytes, labels.data(), {});
        std::vector<gr_complex> points;
        points.reserve(labels.size());
        for (const uint8_t label : labels)
            points.push_back(header_alphabet[label]);
        return points;
    }
    const std::vector<uint8_t> coded = d_header_code->encode(coded_header(of));
    std::vector<uint8_t> bits = scrambling(d_header_points * d_bps_header);
    for (size_t place = 0; place < bits.size(); ++place)
        bits[place] ^= coded[place * header_stride % coded.size()];
    return to_points(bits, header_alphabet, d_bps_header);
}

std::optional<packet_format::header> packet_format::read_header(const soft_points& heard)
{
    const std::vector<float> soft =
        to_soft_bits(heard.points, heard.variances, header_alphabet, d_bps_header);
    if (!d_header_code) {
        std::vector<uint8_t> labels(d_header_points);
        for (size_t bit = 0; bit < soft.size(); ++bit)
            labels[bit / d_bps_header] |= (soft[bit] > 0 ? 1 : 0) << bit % d_bps_header;
        std::vector<tag_t> fields;
        if (!d_stock_header->header_parser(labels.data(), fields))
            return std::nullopt;
        const auto field = [&](const char* key) {
            const auto found = std::find_if(fields.begin(), fields.end(), [&](const tag_t& tag) {
                return pmt::eq(tag.key, pmt::mp(key));
            });
            return found == fields.end() ? 0U : static_cast<unsigned>(pmt::to_long(found->value));
        };
        if (field("length") <= crc_bytes)
            return std::nullopt;
        return header{field("length") - crc_bytes, field("number")};
    }
    std::vector<float> coded(d_header_code->coded_bits(coded_header_bits));
    const std::vector<uint8_t> mask = scrambling(soft.size());
    for (size_t place = 0; place < soft.size(); ++place)
        coded[place * header_stride % coded.size()] += mask[place] ? -soft[place] : soft[place];
    const std::vector<uint8_t> bits = d_header_code->decode(coded, coded_header_bits);
    const header read{value_of(bits, 0, coded_length_bits),
                      value_of(bits, coded_length_bits, number_bits)};
    return read.length > 0 && bits == coded_header(read) ? std::optional(read) : std::nullopt;
}

std::vector<gr_complex> packet_format::payload_points(std::vector<uint8_t> bytes)
{
    std::vector<uint8_t> bits;
    for (const uint8_t byte : bytes)
        append_bits(bits, byte, 8);
    append_bits(bits, crc32_of(bytes.data(), bytes.size()), 8 * crc_bytes);
    if (d_code)
        bits = d_code->encode(std::move(bits));
    std::vector<uint8_t> sent =
        scrambling(d_code ? payload_size(bytes.size()) * d_bps_payload : bits.size());
    const std::vector<uint32_t>& order = interleaver(bits.size());
    for (size_t place = 0; place < bits.size(); ++place)
        sent[place] ^= bits[order[place]];
    return to_points(sent, payload_alphabet, d_bps_payload);
}

std::vector<float> packet_format::soft_bits(const soft_points& heard, size_t length)
{
    const std::vector<float> sent =
        to_soft_bits(heard.points, heard.variances, payload_alphabet, d_bps_payload);
    std::vector<float> soft(payload_bits(length));
    const std::vector<uint8_t> mask = scrambling(soft.size());
    const std::vector<uint32_t>& order = interleaver(soft.size());
    for (size_t place = 0; place < soft.size(); ++place)
        soft[order[place]] = mask[place] ? -sent[place] : sent[place];
    return soft;
}

std::optional<std::vector<uint8_t>> packet_format::read_payload(const std::vector<float>& soft,
                                                                size_t length)
{
    std::vector<uint8_t> bits(8 * (length + crc_bytes));
    if (d_code)
        bits = d_code->decode(soft, bits.size());
    else
        std::transform(soft.begin(), soft.end(), bits.begin(), [](float odds) { return odds > 0; });
    std::vector<uint8_t> bytes(length);
    for (size_t index = 0; index < length; ++index)
        bytes[index] = value_of(bits, 8 * index, 8);
    if (value_of(bits, 8 * length, 8 * crc_bytes) != crc32_of(bytes.data(), length))
        return std::nullopt;
    return bytes;
}

std::vector<gr_complex>
packet_format::fill_symbol(int symbol, const std::vector<gr_complex>& points, size_t& next) const
{
    std::vector<gr_complex> bins = lists.elements(symbol, 0);
    // As in the stock allocator, a pilot takes the place of data on the same carrier.
    for (const int bin : lists.data_bins(symbol))
        if (next < points.size() && (++next, bins[bin] == gr_complex()))
            bins[bin] = points[next - 1];
    return bins;
}

} // namespace gr::kalmanchan
