// The delay modes of a stretch of carriers: the channel there is their weighted sum.
#pragma once

#include "kernels/core/aligned_vector.h"
#include "kernels/core/common.h"

#include <vector>

namespace gr::kalmanchan::kernel::ofdm {

/// The modes are scaled for values of unit power.
class mode_basis
{
public:
    static constexpr int max_modes = 40;

    /// Keeps room for so many carriers.
    void reserve(int width);
    /// `responses` is [mode][carrier]. If there are fewer than max_lanes carriers, the results are
    /// followed by zeros up to that many.
    void assign(const cfloat* responses, int modes, int width);

    int modes() const { return d_modes; }
    int width() const { return d_width; }
    cfloat at(int mode, int carrier) const
    {
        return {d_responses.re[mode * d_stride + carrier],
                d_responses.im[mode * d_stride + carrier]};
    }
    /// A mode's mean power on a carrier.
    float power(int mode) const { return d_powers[mode]; }

    /// Where the values and the channels of several symbols lie.
    struct spacing {
        int symbols = 1;
        int between_modes = 1, values_per_symbol = 0, channel_per_symbol = 0;
    };
    void expand(const cfloat* values, const spacing& apart, cfloat* channel) const;
    void expand(const cfloat* values, cfloat* channel) const { expand(values, {}, channel); }
    /// The channel's error variance on each carrier, if the values err independently. If its mean
    /// is under `negligible`, every carrier gets that.
    void spread(const float* variances, float* doubt, float negligible) const;

private:
    int d_modes = 0, d_width = 0, d_stride = 0;
    planar_vector<float> d_responses; ///< [mode][stride]
    std::vector<float> d_powers;
};

} // namespace gr::kalmanchan::kernel::ofdm
