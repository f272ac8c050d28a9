// Follows an oscillator's phase from symbol to symbol, if it wanders more than the fading.
#pragma once

#include "kernels/ofdm/joint_update.h"

#include <cmath>

namespace gr::kalmanchan::kernel::ofdm {

/// Fading and noise make a prediction err as much in gain as in phase. What it errs more in phase
/// is the oscillator's.
class common_phase
{
public:
    /// The share of a symbol's phase error that is to be followed.
    float share() const
    {
        const float mean = d_sum / d_count;
        if (!(mean - 0.5F > deviations * std::sqrt(null_variance * d_squares) / d_count))
            return 0;
        // The mean is r / (1 + r), where the phase errs r times as much as the gain.
        return 1 - std::pow(1 / mean - 1, 2.0F);
    }

    /// The angle of the evidence against the prediction; zero if there is too little.
    static float angle_of(const joint_update::agreement& seen)
    {
        return seen.energy > 1 ? std::arg(seen.match) : 0;
    }

    void observe(const joint_update::agreement& seen)
    {
        if (!(seen.energy > 1))
            return;
        const float gain = std::abs(seen.match) / seen.energy - 1, angle = angle_of(seen);
        d_sum = memory * d_sum + angle * angle / (angle * angle + gain * gain + 1e-20F);
        d_count = memory * d_count + 1;
        d_squares = memory * memory * d_squares + 1;
    }

private:
    /// Each symbol counts with the phase's share of its squared error, so that a few large errors
    /// cannot decide. Without phase noise that share has a mean of a half, and this variance.
    static constexpr float null_variance = 0.125F;
    /// A false alarm costs up to 20 dB in the channel's error.
    static constexpr float deviations = 4, memory = 0.99F;

    float d_sum = 0, d_count = 0, d_squares = 0;
};

} // namespace gr::kalmanchan::kernel::ofdm
