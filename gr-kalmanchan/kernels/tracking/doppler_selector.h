// Learns the rate of fading inside a decision loop, where no Python fit can reach.
#pragma once

#include "kernels/tracking/ar_bank.h"

#include <vector>

namespace gr::kalmanchan::kernel {

/// Fading models of unit power and one order, from slow to fast.
struct model_ladder {
    std::vector<ar_model> models;
    std::vector<double> dopplers; ///< cycles per step

    int order() const { return static_cast<int>(models.at(0).coefficients.size()); }
};

/// Jakes's spectrum with its edges blurred, so that other spectra fit too.
model_ladder jakes_ladder();

/// Runs one Kalman filter per model on the same series, and finds the likeliest of late.
class doppler_selector
{
public:
    /// `guess` is the likeliest Doppler until there is evidence.
    doppler_selector(model_ladder ladder, double guess);

    /// A new series begins; what was learnt stays.
    void restart() { d_bank.reset(); }
    /// The next value of a series of about unit power. It is tracked, but teaches only if `counts`.
    void observe(cfloat value, float variance, bool counts);

    int likeliest() const; ///< the rung
    const ar_model& model() const { return d_ladder.models[likeliest()]; }
    double doppler() const { return d_ladder.dopplers[likeliest()]; }

private:
    model_ladder d_ladder;
    ar_bank d_bank;
    std::vector<cfloat> d_values;
    std::vector<float> d_variances, d_costs;
};

} // namespace gr::kalmanchan::kernel
