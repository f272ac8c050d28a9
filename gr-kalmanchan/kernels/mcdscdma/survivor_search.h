// Per-survivor processing: a Viterbi search over the last bits, in which every surviving
// hypothesis has its own Kalman estimate of the channel.
#pragma once

#include "kernels/core/aligned_vector.h"
#include "kernels/mcdscdma/detection.h"
#include "kernels/tracking/ar_bank.h"
#include "kernels/tracking/gain_recursion.h"

#include <array>

namespace gr::kalmanchan::kernel::mcdscdma {

/// BPSK symbols all have one size, so the Kalman gains are the same for every survivor, and the
/// likelihood of a path is the weighted energy of its innovations. Neither depends on the signal's
/// level. SIMD runs across the survivors.
class survivor_search
{
public:
    /// A state is the last bits, the newest on top: state s has the parents 2s and 2s + 1, modulo
    /// the number of states.
    static constexpr int state_bits = 4, states = 1 << state_bits;
    static constexpr int max_lag = 127;

    /// One complex number of every survivor.
    struct alignas(64) cell {
        float re[states], im[states];
    };
    /// The survivors after one symbol.
    struct alignas(64) stage {
        float cost[states], symbol[states];
        float margin[states];      ///< over the path that it beat
        uint32_t bits[states];     ///< the newest in bit 0; set for d = -1
        uint32_t disputed[states]; ///< where the beaten path's bits differ
    };
    /// What one symbol's step reads and writes.
    struct step {
        int carriers, order, known, smoothed_age;
        float weight; ///< one over the innovations' variance
        const cfloat *symbols, *coefficients, *gains;
        const stage* before;
        stage* after;
        const cell* predicted; ///< [carrier][age]
        cell* next_predicted;
        cell* smoothed; ///< [carrier]
    };

    /// Results come `lag` symbols late.
    survivor_search(int carriers, int order, int lag);

    int carriers() const { return d_carriers; }

    /// For every carrier. Only the ratio of the drive variance to the noise variance matters.
    void set_model(const ar_model& model, double noise_variance);
    /// Forgets the channel, and keeps the decisions that are still to come out.
    void reset();

    void detect(const detection& run);

private:
    static constexpr int ring = max_lag + 1;
    int slot(int age) const { return (d_newest - age) & (ring - 1); }

    void follow_model();
    int best_state();
    void trace_back(int state);
    void write(const detection& run, int n) const;

    int d_carriers, d_order, d_lag, d_smoothed_age, d_newest = 0;
    gain_recursion d_recursion;
    ar_model d_model;
    double d_noise_variance = 1;
    float d_weight = 1;
    bool d_gains_settled = false;
    std::vector<cfloat> d_coefficients, d_gains;
    std::vector<cell> d_predicted, d_next_predicted;
    innovation_meter d_innovations;

    // Rings over the last symbols.
    std::vector<stage> d_stages;
    std::vector<cell> d_smoothed;
    std::vector<cfloat> d_symbols;
    std::array<uint8_t, ring> d_best_path{};
};

} // namespace gr::kalmanchan::kernel::mcdscdma
