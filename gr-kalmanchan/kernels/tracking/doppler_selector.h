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

/// The models among which the equalizers choose. Their spectra are bells as wide as Jakes's, whose
/// sharp edges so low an order would turn into two lines.
model_ladder bell_ladder();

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

    /// The rung that lies `margin` above the likeliest.
    int choice(int margin = 0) const;
    /// Gives all the modes of a bank that rung's model.
    void apply(int rung, ar_bank& bank) const;
    double doppler() const { return d_ladder.dopplers[likeliest()]; }

private:
    int likeliest() const;

    model_ladder d_ladder;
    ar_bank d_bank;
    std::vector<cfloat> d_values;
    std::vector<float> d_variances, d_costs;
};

} // namespace gr::kalmanchan::kernel
