// The two cross-coupled Kalman filters of one carrier.
#pragma once

#include "kernels/tracking/ar_parameter_filter.h"
#include "kernels/tracking/gain_recursion.h"

namespace gr::kalmanchan::kernel::mcdscdma {

/// Eqs. 16-22 of Jamoos et al., with the second filter of eqs. 23-25 if it `learns`.
/// Variances are relative to the channel's power, and measurements are scaled to match.
class kalman_predictor
{
public:
    kalman_predictor(const ar_parameter_filter& parameters, bool learns);

    cdouble prediction() const { return d_predicted[0]; }
    const ar_parameter_filter& parameters() const { return d_parameters; }

    void reset();
    void update(cdouble measurement, double noise_variance);
    /// A symbol without a measurement.
    void skip();

private:
    void advance();

    ar_parameter_filter d_parameters;
    bool d_learns;
    gain_recursion d_recursion;
    std::vector<cdouble> d_predicted, d_filtered, d_regressor;
};

} // namespace gr::kalmanchan::kernel::mcdscdma
