// Tests every place in a stream for a preamble, through any short channel and at any level.
#pragma once

#include "kernels/single_carrier/frame_plan.h"
#include "kernels/single_carrier/row_buffer.h"

#include <array>

namespace gr::kalmanchan::kernel {

/// The measure is the share of the samples' energy that a few shifts of the plan's word explain, at
/// the best carrier. Only rows in which all shifts are known count, so in white noise the share has
/// a beta distribution. A long word is cut into pieces that each have their own taps: that keeps
/// the grid of carriers coarse, and lets the phase wander.
class preamble_search
{
public:
    /// One lane less: a place may also start on its row's second sample, and end in the next row.
    static constexpr int places = max_lanes - 1;

    struct match {
        float share;
        float omega; ///< rad a symbol
    };

    preamble_search(const frame_plan& plan, int phases, double most_omega);

    /// A share that noise seldom reaches.
    float threshold() const { return d_threshold; }
    /// The symbols of the channel that it allows for.
    int width() const { return d_width; }
    /// The rows that it reads from the first place on.
    int extent() const { return d_lead + d_rows + max_lanes; }

    /// A place is the row at which the earliest of those paths would bring symbol 0.
    std::array<match, places> test(const sample_rows& samples, long first_place);

    struct filter_bank {
        int phases, pitch, width, pieces, piece_rows, carriers;
        std::vector<cfloat> filters; ///< [carrier][piece][row][shift]; orthonormal in each piece
    };

private:
    int d_width, d_lead, d_rows = 0;
    float d_threshold = 0, d_spacing = 0;
    filter_bank d_bank;
    planar_vector<float> d_samples; ///< [phase][row]
};

} // namespace gr::kalmanchan::kernel
