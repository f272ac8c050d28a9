// Takes out the inter-carrier interference (ICI) of a channel that changes within an OFDM symbol.
#pragma once

#include "kernels/core/aligned_vector.h"
#include "kernels/core/common.h"

#include <array>

namespace gr::kalmanchan::kernel::ofdm {

/// The change per step at `at` among `count` evenly spaced values: the slope of a polynomial
/// through up to seven of them. Three would lose 14 % at 0.15 cycles a step.
struct slope_stencil {
    slope_stencil(int at, int count);

    int first = 0, size = 0;
    std::array<float, 7> weights{};
};

/// A channel that moves along a straight line leaks j slope x / (2 pi d) from each element x to
/// the carrier d above it, where the slope is its change over one FFT window.
class ici_canceller
{
public:
    static constexpr int max_reach = 64, fewest_carriers = 2 * max_lanes;
    /// The share of the ICI's power that comes from further away than `reach` carriers.
    static constexpr float share_beyond(int reach) { return 0.61F / (reach + 0.5F); }

    /// For rows of `stride` elements.
    explicit ici_canceller(int stride);

    struct layout {
        int carriers = 0; ///< in the middle of a row
        int ports = 1;
        bool skips_dc = false; ///< the upper half lies one bin higher than its place in the row
        /// Of the FFT window's centre before the time that phases refer to, in FFT lengths.
        double window_lead = 0;
    };
    void lay_out(const layout& wanted);

    /// The slope is a weighted sum of so many rows [port][stride].
    struct slope {
        int terms;
        const cfloat* rows[3];
        float weights[3];
    };
    /// sent is [port][stride]. Of `cleaned`, only the layout's carriers are written.
    void cancel(const cfloat* received,
                const cfloat* sent,
                const slope& change,
                int reach,
                cfloat* cleaned);

    struct workspace {
        int stride, margin = 0, ports = 1;
        int sides = 1, side_carriers = 0; ///< two sides have DC between them
        planar_vector<float> turn;        ///< undoes the window's lead; by carrier
        planar_vector<float> sources;     ///< by frequency, with max_reach zeros at each end
        std::array<float, max_reach + 1> leaks{}; ///< by distance
    };

private:
    workspace d_work;
};

} // namespace gr::kalmanchan::kernel::ofdm
