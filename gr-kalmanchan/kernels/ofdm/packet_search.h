// Finds OFDM packets by their sync words, at any level and on a channel with echoes.
#pragma once

#include "kernels/core/fft.h"
#include "kernels/ofdm/pattern.h"
#include "kernels/ofdm/sample_buffer.h"

#include <optional>

namespace gr::kalmanchan::kernel::ofdm {

/// A place's score is the share of the samples' energy, less their mean, that the words explain
/// over half a prefix of delays. So it needs no noise level. It tries the carrier offsets within
/// one carrier; and where the first word's two halves repeat, those further out that fit their
/// phase.
class packet_search
{
public:
    struct found {
        long start;    ///< of the first word's prefix, with room in it for every echo
        double offset; ///< in carriers, to an eighth
    };

    /// `words` are [word][FFT bin].
    packet_search(const band& carriers, int cp_len, const std::vector<std::vector<cfloat>>& words);

    /// Samples before a place that it may read, and after a packet's words that it needs.
    int lead() const { return 2 * d_cp_len + 1; }
    int look_ahead() const { return 2 * d_hop + d_count; }
    long oldest_needed() const { return (d_best ? d_best->place : d_next) - lead(); }
    /// 1 or -1 if the second half of the first word is so many times its first; else 0.
    int repeat_sign() const { return d_repeat_sign; }

    void start_at(long place);
    /// The next packet, if the samples so far show one. Call start_at() after each.
    std::optional<found> find(const sample_buffer& samples);
    /// The first place that could be another packet than the last one found.
    long after_last() const { return d_last + d_taps; }

private:
    struct peak {
        long place;
        int steps; ///< of the offset
        float score;
    };
    struct block {
        std::vector<cfloat> centred, spectrum;
        /// At each place: the samples' mean, and one over their energy without it.
        std::vector<cfloat> means;
        std::vector<float> weights;
    };

    void load(const sample_buffer& samples, long first, int places);
    void find_shares(int steps);
    void try_offset(int steps);
    void try_far_offsets();
    found settle(const sample_buffer& samples, const peak& best);

    int d_fft_len, d_cp_len, d_count, d_taps, d_hop, d_most_steps, d_repeat_sign = 0;
    float d_noise_share, d_threshold;
    fft d_forward, d_inverse;
    std::vector<cfloat> d_words; ///< their conjugate spectrum, twice over
    std::vector<block> d_blocks; ///< [antenna]
    std::vector<float> d_shares, d_sums, d_scores;
    std::vector<int> d_steps;
    long d_next = 0, d_last = 0;
    std::optional<peak> d_best;
};

} // namespace gr::kalmanchan::kernel::ofdm
