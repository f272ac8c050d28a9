#include "kernels/ofdm/packet_demodulator.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace gr::kalmanchan::kernel::ofdm {
namespace {
/// The offset's error disturbs the estimate of the DC, and the reverse. Each round cuts both.
constexpr int rounds = 3;
constexpr int least_overlap = 4; // carriers that both words use
/// Squared over its variance: noise alone reaches this once in 3000 times.
constexpr double significant = 8;
constexpr double dc_ageing = 1.1; // of its variance, with each packet
constexpr double unknown = std::numeric_limits<double>::max() / 4;
} // namespace

packet_demodulator::packet_demodulator(
    int fft_len, int cp_len, std::vector<std::vector<cfloat>> words, int repeat_sign, int antennas)
    : d_fft(fft_len), d_cp_len(cp_len), d_repeat_sign(repeat_sign), d_words(std::move(words)),
      d_ramp(fft_len), d_bins(fft_len), d_ones(fft_len, 1), d_heard(d_words), d_dc_shape(d_words),
      d_dc(antennas, {0, unknown}), d_known_dc(d_dc), d_taken_dc(antennas)
{
    int shared = 0;
    for (int bin = 0; d_words.size() > 1 && bin < fft_len; ++bin)
        shared += d_words[0][bin] * d_words[1][bin] != cfloat();
    d_words_overlap = shared >= least_overlap;
}

void packet_demodulator::set_offset(double offset)
{
    d_offset = offset;
    const cdouble step = std::polar(1.0, -2 * pi * offset / d_fft.size());
    cdouble turn = 1;
    for (cfloat& each : d_ramp) {
        each = turn;
        turn *= step;
    }
}

const std::vector<cfloat>& packet_demodulator::transform(const cfloat* window, cfloat dc, int index)
{
    const int size = d_fft.size();
    const cfloat turn(std::polar(1.0, -2 * pi * d_offset * index * (size + d_cp_len) / size));
    cfloat* turned = d_fft.input();
    for (int n = 0; n < size; ++n)
        turned[n] = window[n] == cfloat() ? 0 : (window[n] - dc) * d_ramp[n] * turn;
    const cfloat* bins = d_fft.run();
    std::rotate_copy(bins, bins + size - size / 2, bins + size, d_bins.begin());
    return d_bins;
}

const std::vector<cfloat>&
packet_demodulator::symbol(const sample_buffer& samples, int antenna, int index)
{
    return transform(samples.from(antenna, end_of(index) + d_cp_len), d_taken_dc[antenna], index);
}

void packet_demodulator::read_words(const sample_buffer& samples, int antenna)
{
    for (size_t word = 0; word < d_words.size(); ++word)
        d_heard[word] = symbol(samples, antenna, word);
}

/// What holds no signal on any steady channel: the bins that a word leaves empty, and the
/// difference of the two words where they overlap. Each has the noise of one bin.
std::vector<cdouble>
packet_demodulator::without_channel(const std::vector<std::vector<cfloat>>& words) const
{
    std::vector<cdouble> rest;
    rest.reserve(words.size() * d_bins.size());
    for (size_t bin = 0; bin < d_bins.size(); ++bin) {
        for (size_t word = 0; word < words.size(); ++word)
            if (d_words[word][bin] == cfloat())
                rest.emplace_back(words[word][bin]);
        const cfloat first = d_words[0][bin], second = d_words.back()[bin];
        if (words.size() > 1 && first * second != cfloat())
            rest.emplace_back((words[0][bin] * second - words[1][bin] * first) /
                              std::sqrt(std::norm(first) + std::norm(second)));
    }
    return rest;
}

/// The least-squares fit of a constant to the words that were read last.
packet_demodulator::estimate packet_demodulator::dc_left()
{
    for (size_t word = 0; word < d_words.size(); ++word)
        d_dc_shape[word] = transform(d_ones.data(), 0, word);
    const std::vector<cdouble> shape = without_channel(d_dc_shape), rest = without_channel(d_heard);
    cdouble match = 0;
    double energy = 0, total = 0;
    for (size_t i = 0; i < rest.size(); ++i) {
        match += rest[i] * std::conj(shape[i]);
        energy += std::norm(shape[i]);
        total += std::norm(rest[i]);
    }
    // A constant puts the square of the FFT's length into one bin.
    if (rest.size() < 2 || energy < 1e-3 * d_bins.size() * d_bins.size())
        return {0, unknown};
    const double noise = std::max(total - std::norm(match) / energy, 1e-12 * total);
    return {match / energy, noise / (rest.size() - 1) / energy + 1e-200};
}

/// Its angle is the turn in one symbol, or in half an FFT if the words do not overlap.
cdouble packet_demodulator::offset_left(const sample_buffer& samples, int antenna) const
{
    const int size = d_fft.size();
    cdouble turn = 0;
    if (d_words_overlap) {
        for (int bin = 0; bin < size; ++bin)
            turn += cdouble(d_heard[1][bin] * d_words[0][bin]) *
                    std::conj(cdouble(d_heard[0][bin] * d_words[1][bin]));
        return turn;
    }
    const cfloat* word = samples.from(antenna, d_start + d_cp_len);
    const cfloat dc = d_taken_dc[antenna];
    for (int n = 0; n < size / 2; ++n)
        turn += cdouble(word[n + size / 2] - dc) * std::conj(cdouble(word[n] - dc));
    return turn * cdouble(d_ramp[size / 2]) * (1.0 * d_repeat_sign);
}

void packet_demodulator::lock(const sample_buffer& samples, const packet_search::found& packet)
{
    d_start = packet.start;
    set_offset(packet.offset);
    const double baseline = d_words_overlap ? 1 + 1.0 * d_cp_len / d_fft.size() : 0.5;
    for (int round = 0; round < rounds; ++round) {
        cdouble turn = 0;
        for (int antenna = 0; antenna < samples.antennas(); ++antenna) {
            cfloat& taken = d_taken_dc[antenna] = 0;
            read_words(samples, antenna);
            estimate& dc = d_dc[antenna] = dc_left();
            const auto [known, variance] = d_known_dc[antenna];
            const double both = dc.variance + dc_ageing * variance;
            if (std::norm(dc.value - known) < significant * both) {
                dc.value += (known - dc.value) * (dc.variance / both);
                dc.variance *= dc_ageing * variance / both;
            }
            if (std::norm(dc.value) > significant * dc.variance) {
                taken = dc.value;
                read_words(samples, antenna);
            }
            turn += offset_left(samples, antenna);
        }
        if (turn != 0.0)
            set_offset(d_offset + std::arg(turn) / (2 * pi * baseline));
    }
}

} // namespace gr::kalmanchan::kernel::ofdm
