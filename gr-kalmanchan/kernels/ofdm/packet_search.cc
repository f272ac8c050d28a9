#include "kernels/ofdm/packet_search.h"

#include "kernels/ofdm/modulator.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::kalmanchan::kernel::ofdm {
namespace {

constexpr int steps_per_carrier = 4;
/// Symbols in a block. A packet has two more after its words, and may take two to come out.
constexpr int hop_symbols = 3;
/// A delay counts with what its share is over twice that of noise. A score must reach so many times
/// that noise share, and one more for each delay: 0.3 with the stock words. That is out of reach of
/// noise and of other OFDM data, and half of what a packet scores at 3 dB.
constexpr float counts_over = 2, threshold_shares = 32;
constexpr float least_threshold = 0.1F, most_threshold = 0.6F;
/// The halves repeat if their squared correlation is so many times that of noise.
constexpr float repeat_over_noise = 10, least_repeat = 0.05F, most_repeat = 0.6F;
constexpr float clear_echo = 0.1F; // of the strongest; the words' sidelobes are lower
/// Below these is rounding: of a block's energy, and of a place's with its mean.
constexpr double least_energy = 1e-9, least_share = 1e-6;

int transform_size(int fft_len, int samples)
{
    int size = steps_per_carrier * fft_len;
    while (size < samples)
        size *= 2;
    return size;
}

} // namespace

packet_search::packet_search(const band& carriers,
                             int cp_len,
                             const std::vector<std::vector<cfloat>>& words)
    : d_fft_len(carriers.fft_len), d_cp_len(cp_len), d_count(words.size() * (d_fft_len + cp_len)),
      d_taps(std::max(cp_len / 2, 2)), d_hop(hop_symbols * (d_fft_len + cp_len)),
      d_most_steps(steps_per_carrier *
                   (1 + std::max(carriers.first, d_fft_len - carriers.first - carriers.count))),
      d_noise_share(1.0F * d_fft_len / carriers.count / d_count),
      d_threshold(
          std::clamp((threshold_shares + d_taps) * d_noise_share, least_threshold, most_threshold)),
      d_forward(transform_size(d_fft_len, d_hop + d_taps + d_count)),
      d_inverse(d_forward.size(), false), d_shares(d_hop + d_taps), d_sums(d_hop + d_taps + 1),
      d_scores(d_hop), d_steps(d_hop)
{
    std::vector<cfloat> sent;
    modulator sender(d_fft_len, cp_len);
    for (const auto& word : words)
        sender.add(word, sent);
    double energy = 0, even = 0, odd = 0;
    for (const cfloat sample : sent)
        energy += std::norm(cdouble(sample));
    for (int bin = 0; bin < d_fft_len; ++bin)
        ((bin - d_fft_len / 2) % 2 ? odd : even) += std::norm(cdouble(words[0][bin]));
    if (d_fft_len % 2 == 0)
        d_repeat_sign = (odd == 0 ? 1 : 0) - (even == 0 ? 1 : 0);

    const int size = d_forward.size();
    std::copy(sent.begin(), sent.end(), d_forward.input());
    const cfloat* spectrum = d_forward.run();
    for (int i = 0; i < 2 * size; ++i)
        d_words.emplace_back(cdouble(std::conj(spectrum[i % size])) / (size * std::sqrt(energy)));
}

void packet_search::start_at(long place)
{
    d_next = place;
    d_best.reset();
}

void packet_search::load(const sample_buffer& samples, long first, int places)
{
    const int length = places + d_count;
    d_shares.resize(places);
    d_blocks.resize(samples.antennas());
    for (int antenna = 0; antenna < samples.antennas(); ++antenna) {
        block& to = d_blocks[antenna];
        const cfloat* heard = samples.from(antenna, first);
        cdouble sum = 0;
        for (int n = 0; n < length; ++n)
            sum += heard[n];
        const cfloat mean(sum / (1.0 * length));
        double total = 0;
        for (int n = 0; n < length; ++n)
            total += std::norm(cdouble(heard[n] - mean));
        const float gain = total > 0 ? std::min(1 / std::sqrt(total), 1e30) : 0;
        to.centred.resize(length);
        for (int n = 0; n < length; ++n)
            to.centred[n] = (heard[n] - mean) * gain;
        cfloat* const input = d_forward.input();
        std::fill(std::copy(to.centred.begin(), to.centred.end(), input),
                  input + d_forward.size(),
                  cfloat());
        const cfloat* spectrum = d_forward.run();
        to.spectrum.assign(spectrum, spectrum + d_forward.size());

        // The block's mean will not do for a weak packet that follows a strong one.
        to.weights.resize(places);
        to.means.resize(places);
        double energy = least_energy;
        sum = 0;
        for (int n = 0; n < length; ++n) {
            if (const int place = n - d_count; place >= 0) {
                const double varying = energy - std::norm(sum) / d_count;
                to.means[place] = sum / (1.0 * d_count);
                to.weights[place] = 1 / static_cast<float>(std::max(varying, least_share * energy));
                sum -= to.centred[place];
                energy -= std::norm(to.centred[place]);
            }
            sum += to.centred[n];
            energy += std::norm(to.centred[n]);
        }
    }
}

/// Each antenna's share is of its own energy, so one that is dead or noisy does little harm.
void packet_search::find_shares(int steps)
{
    const int size = d_forward.size(), shift = steps * (size / steps_per_carrier / d_fft_len);
    const cfloat* words = &d_words[(size - shift % size) % size];
    const cfloat of_constant = words[0] * static_cast<float>(size);
    std::fill(d_shares.begin(), d_shares.end(), 0);
    for (const block& heard : d_blocks) {
        cfloat* product = d_inverse.input();
        for (int i = 0; i < size; ++i)
            product[i] = heard.spectrum[i] * words[i];
        const cfloat* matches = d_inverse.run();
        for (size_t place = 0; place < d_shares.size(); ++place)
            d_shares[place] +=
                std::norm(matches[place] - heard.means[place] * of_constant) * heard.weights[place];
    }
}

void packet_search::try_offset(int steps)
{
    find_shares(steps);
    const float usual = (counts_over + d_blocks.size() - 1) * d_noise_share;
    int counted = 0;
    for (float& share : d_shares) {
        share = std::max(share - usual, 0.0F);
        counted += share * d_taps > d_threshold;
    }
    if (counted == 0)
        return;
    std::partial_sum(d_shares.begin(), d_shares.end(), d_sums.begin() + 1);
    for (int place = 0; place < d_hop; ++place) {
        if (const float score = d_sums[place + d_taps] - d_sums[place]; score > d_scores[place]) {
            d_scores[place] = score;
            d_steps[place] = steps;
        }
    }
}

/// The phase between the first word's halves gives the offset, less a multiple of two carriers.
void packet_search::try_far_offsets()
{
    const int half = d_fft_len / 2, length = half + d_cp_len / 2;
    float best = std::clamp(repeat_over_noise / length, least_repeat, most_repeat);
    cdouble turn = 0;
    for (const block& heard : d_blocks) {
        const cfloat* x = &heard.centred[d_cp_len / 2];
        cdouble match = 0;
        double energy = least_energy;
        const auto add = [&](int n, double sign) {
            match += sign * cdouble(x[n + half] * std::conj(x[n]));
            energy += sign / 2 * (std::norm(x[n + half]) + std::norm(x[n]));
        };
        for (int n = 0; n < length; ++n)
            add(n, 1);
        for (int place = 0; place < d_hop; ++place) {
            if (std::norm(match) > best * energy * energy) {
                best = std::norm(match) / (energy * energy);
                turn = match * (1.0 * d_repeat_sign);
            }
            add(place + length, 1);
            add(place, -1);
        }
    }
    if (turn == 0.0)
        return;
    constexpr int period = 2 * steps_per_carrier;
    const int nearest = std::lround(std::arg(turn) / pi * steps_per_carrier);
    for (int steps = nearest - (d_most_steps + nearest) / period * period; steps <= d_most_steps;
         steps += period)
        if (std::abs(steps) > steps_per_carrier)
            try_offset(steps);
}

std::optional<packet_search::found> packet_search::find(const sample_buffer& samples)
{
    // The first word's halves make lesser peaks half a symbol to each side.
    const int guard = std::max(d_fft_len / 2, d_cp_len) + d_taps;
    while (d_next + d_hop + d_taps + d_count <= samples.end()) {
        load(samples, d_next, d_hop + d_taps);
        std::fill(d_scores.begin(), d_scores.end(), d_threshold);
        for (int steps = -steps_per_carrier; steps <= steps_per_carrier; ++steps)
            try_offset(steps);
        if (d_repeat_sign && *std::max_element(d_scores.begin(), d_scores.end()) == d_threshold)
            try_far_offsets();
        for (int place = 0; place < d_hop; ++place, ++d_next) {
            if (d_best && d_next > d_best->place + guard)
                return settle(samples, *d_best);
            if (d_scores[place] > (d_best ? d_best->score : d_threshold))
                d_best = peak{d_next, d_steps[place], d_scores[place]};
        }
    }
    return std::nullopt;
}

/// Leaves most of the prefix's spare time after the echoes that show, for those in a fade.
packet_search::found packet_search::settle(const sample_buffer& samples, const peak& best)
{
    const long first_place = best.place - d_cp_len;
    load(samples, first_place, 2 * d_cp_len + d_taps);
    find_shares(best.steps);
    const auto window = d_shares.begin() + d_cp_len;
    const int strongest = std::max_element(window, window + d_taps) - d_shares.begin();
    const float clear = std::max(clear_echo * d_shares[strongest],
                                 (4 * counts_over + d_blocks.size()) * d_noise_share);
    int first = strongest, last = strongest;
    for (int place = strongest - d_cp_len + 1; place < strongest + d_cp_len; ++place) {
        if (d_shares[place] > clear && place < first + d_cp_len) {
            first = std::min(first, place);
            last = std::max(last, place);
        }
    }
    d_last = first_place + strongest;
    const int spare = d_cp_len - (last - first);
    return {first_place + first - (spare + 2) / 4, 1.0 * best.steps / steps_per_carrier};
}

} // namespace gr::kalmanchan::kernel::ofdm
