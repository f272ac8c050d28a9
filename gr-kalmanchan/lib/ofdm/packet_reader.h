// From samples to packets: search, header, payload. It knows nothing of buffers or tags.
#pragma once

#include "kernels/ofdm/burst_equalizer.h"
#include "kernels/ofdm/packet_demodulator.h"
#include "kernels/ofdm/symbol_alphabet.h"
#include "lib/ofdm/packet_format.h"
#include "lib/ofdm/packet_output.h"

#include <deque>

namespace gr::kalmanchan {

class packet_reader
{
public:
    enum class fate { delivered, bad_header, bad_crc, cut_short };

    struct packet {
        fate outcome;
        long start, payload_start, end; ///< samples
        double offset;                  ///< in carriers
        /// Unless the header was bad:
        packet_format::header header{};
        std::vector<uint8_t> bytes{};
        std::vector<float> soft_bits{};
        std::vector<gr_complex> channel{}; ///< [payload symbol][antenna][bin], if it is asked for
    };

    packet_reader(const ofdm_packets& settings, const ofdm_rx_options& options);

    const packet_format& format() const { return d_format; }
    const kernel::ofdm::report& found() const { return d_work.found; }
    /// No packet is still to come that starts before this sample.
    long oldest_needed() const;

    /// `samples` is [antenna].
    void push(const std::vector<const void*>& samples, int count);
    /// No more will come.
    void finish();
    bool is_finished() const { return d_end.has_value(); }
    /// The next packet that the samples so far hold.
    std::optional<packet> next();

private:
    /// What the stock receiver writes with debug_log, for its header or its payload.
    struct logs {
        debug_file received, equalized, points;
    };

    bool has(int symbols) const;
    void add_symbol(const kernel::ofdm::symbol_plan& plan,
                    const kernel::ofdm::symbol_alphabet* alphabet);
    void add_known(const std::vector<gr_complex>& bins, float scale);
    void begin_frame(int symbols, float scale);
    packet_format::soft_points read_points(int first_symbol, size_t count, float scale, logs& log);
    std::optional<packet_format::header> read_header();
    void read_payload(packet& into);

    packet_format d_format;
    const std::vector<std::vector<gr_complex>> d_words;
    const int d_period;
    const bool d_gives_channel, d_gives_only_bytes;
    const kernel::ofdm::symbol_alphabet d_header_alphabet, d_payload_alphabet;
    kernel::ofdm::packet_search d_search;
    kernel::ofdm::packet_demodulator d_demodulator;
    kernel::ofdm::passes d_work;
    kernel::ofdm::burst_equalizer d_equalizer;
    kernel::ofdm::sample_buffer d_samples;
    logs d_header_logs, d_payload_logs;

    std::optional<long> d_end;
    std::optional<packet> d_open; ///< found, and waiting for its samples
    std::deque<kernel::ofdm::symbol_plan> d_own_plans;
};

} // namespace gr::kalmanchan
