// The channel at the start of an OFDM frame, and the weights that normalise the frame.
#pragma once

#include "kernels/equalizers/ofdm_carriers.h"

namespace gr::kalmanchan::kernel {

class frame_start
{
public:
    frame_start(const carrier_layout& layout, float symbol_scale);

    /// From a frequency response, or null. False if it shows no channel.
    bool take_taps(const cfloat* taps);
    /// Replaces the taps by those of the first symbol's pilots, if these contradict them.
    bool take_pilots(const cfloat* frame);
    /// Finds the weights, and puts the taps so weighted in `channel`, with their gaps bridged.
    void centre(planar_vector<float>& channel);

    /// By slot: they give symbols of unit power a channel of unit power and of mean delay zero.
    const std::vector<cfloat>& weights() const { return d_weights; }
    /// By how much they raise a power.
    double power_gain() const { return static_cast<double>(d_gain) * d_gain; }

private:
    const carrier_layout& d_layout;
    float d_symbol_scale, d_gain = 1;
    std::vector<cfloat> d_taps, d_weights;
};

} // namespace gr::kalmanchan::kernel
