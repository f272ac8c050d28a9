// What a single-carrier receiver knows of its signal: the constellations and the preamble.
#pragma once

#include "kernels/single_carrier/symbol_rows.h"

#include <vector>

namespace gr::kalmanchan::kernel {

/// The chance of at most `most` successes in so many trials.
double binomial_cdf(int most, int trials, double chance);

/// A constellation, also laid out in whole SIMD vectors for the slicer.
struct point_table {
    explicit point_table(std::vector<cfloat> constellation);

    cfloat nearest(cfloat symbol) const;

    std::vector<cfloat> points;
    planar_vector<float> padded; ///< the spare lanes lie far from any symbol
};

/// A frame is the preamble, a header of its own constellation, and payload up to the next preamble.
/// All symbols here are at the scale that gives the payload unit power.
class frame_plan
{
public:
    frame_plan(const std::vector<cfloat>& constellation,
               const std::vector<cfloat>& preamble,
               const std::vector<cfloat>& header_constellation = {},
               int header_length = 0);

    /// The payload's RMS amplitude, as it was given.
    float scale() const { return d_scale; }
    const std::vector<cfloat>& preamble() const { return d_preamble; }
    int preamble_length() const { return static_cast<int>(d_preamble.size()); }
    bool has_header() const { return d_header_end > preamble_length(); }
    const point_table& payload() const { return d_payload; }
    /// For the symbol at this place in a frame.
    const point_table& points_at(long place) const
    {
        return place >= d_header_start && place < d_header_end ? d_header : d_payload;
    }

    /// Whether a receiver that takes the preamble for payload can decide it rightly.
    bool preamble_is_payload() const { return d_is_payload; }
    /// Whether points_at() holds the preamble's points.
    bool preamble_is_readable() const { return d_is_payload || d_header_start == 0; }

    /// The part of the preamble by which it is recognised. It leaves out a leading tone or dotting,
    /// which shows neither a place nor a channel, and the end of a very long preamble.
    int word_start() const { return d_word_start; }
    int word_length() const { return d_word_length; }
    const cfloat* word() const { return d_preamble.data() + d_word_start; }
    /// Whether any part of the preamble differs from its own shifts.
    bool has_distinct_word() const { return d_is_distinct; }
    /// The longest shift at which the word still resembles itself.
    int word_ambiguity() const;

    /// Of the word's first `count` symbols, those that `symbols` times `turn` miss.
    int wrong_symbols(planar_place symbols, int count, cfloat turn = 1) const;
    /// The most of `count` symbols that may be wrong if payload is to pass for them with less than
    /// this chance. It is -1 if even a perfect match is more likely.
    int allowed_wrong(int count, double chance) const;

    /// The payload raised to this power has a mean, `moment`, and so shows the carrier's phase to
    /// within that fraction of a turn.
    int symmetry() const { return d_symmetry; }
    cfloat moment() const { return d_moment; }
    bool has_constant_modulus() const;

private:
    void choose_word();
    void find_symmetry();

    float d_scale;
    point_table d_payload, d_header;
    std::vector<cfloat> d_preamble;
    long d_header_start, d_header_end;
    float d_miss_distance = 0; ///< squared
    bool d_is_payload = false, d_is_distinct = false;
    int d_word_start = 0, d_word_length = 0, d_symmetry = 1;
    cfloat d_moment;
};

} // namespace gr::kalmanchan::kernel
