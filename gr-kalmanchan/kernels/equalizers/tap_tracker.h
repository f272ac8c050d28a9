// Tracks a window of taps of which few hold a path, a step per block of symbols.
#pragma once

#include "kernels/tracking/doppler_selector.h"

namespace gr::kalmanchan::kernel {

/// Every tap is tracked as if it might be strong, so that a path is seen as soon as it leaves a
/// fade. Those that show only noise are then left out of the channel.
class tap_tracker
{
public:
    tap_tracker(int taps, model_ladder ladder, double doppler_guess);

    void start(const std::vector<cfloat>& taps, float variance);
    /// Goes on to the next step, with a prediction.
    void predict();
    /// Observes this step's taps. The Doppler is learnt from them if `teaches`.
    void update(const cfloat* measured, float variance, bool teaches);

    /// The channel at `time` steps after this one, from a parabola through the last three.
    void channel_at(float time, cfloat* taps) const;
    /// Its change per step.
    void slopes(float scale, cfloat* slopes) const;
    /// Recent mean powers.
    const std::vector<float>& powers() const { return d_powers; }
    double doppler() const { return d_selector.doppler(); }

private:
    void read();

    int d_taps, d_rung = -1;
    ar_bank d_bank;
    doppler_selector d_selector;
    std::vector<cfloat> d_probe; ///< the combination of taps that the selector sees
    std::vector<cfloat> d_value, d_change, d_bend;
    std::vector<float> d_powers, d_priors, d_variances;
    std::vector<float> d_weights; ///< [tap][re, im]
    float d_level = 1;
};

} // namespace gr::kalmanchan::kernel
