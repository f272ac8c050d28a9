// Finds how fast the taps fade: which of a ladder of trackers predicts them best.
#pragma once

#include "kernels/single_carrier/loop_state.h"

namespace gr::kalmanchan::kernel {

/// It sees the taps once a step. doppler_selector tries AR models on one combination of taps; this
/// tries the loop's own tracker on all of them, since a weak echo may be the fastest.
class fading_ladder
{
public:
    /// In cycles a symbol.
    static constexpr std::array<double, rungs> dopplers{
        1e-5, 4e-5, 1.5e-4, 3e-4, 6e-4, 1.2e-3, 2.4e-3, 4.8e-3};

    /// For a time step of so many symbols.
    static tap_model model(int rung, int symbols);

    explicit fading_ladder(int taps) : d_taps(taps), d_bank(rungs * taps) {}

    /// Starts each rung from these trackers.
    void restart(const tap_bank& taps);
    /// Observes the sum of a step's estimates of the taps, with this noise in each symbol's.
    /// `priors` are the taps' powers. Returns the energy by which each rung's prediction missed.
    std::array<float, rungs>
    observe(const planar_vector<float>& sums, float noise, const aligned_vector<float>& priors);

private:
    int d_taps;
    tap_bank d_bank; ///< [rung][tap]; time is in steps
};

} // namespace gr::kalmanchan::kernel
