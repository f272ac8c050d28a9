#include "kernels/mcdscdma/kalman_predictor.h"

#include <algorithm>
#include <numeric>

namespace gr::kalmanchan::kernel::mcdscdma {

namespace {
cdouble regress(const std::vector<cdouble>& coefficients, const std::vector<cdouble>& values)
{
    return std::inner_product(coefficients.begin(), coefficients.end(), values.begin(), cdouble());
}
} // namespace

kalman_predictor::kalman_predictor(const ar_parameter_filter& parameters, bool learns)
    : d_parameters(parameters), d_learns(learns), d_recursion(parameters.order()),
      d_predicted(parameters.order()), d_filtered(parameters.order()),
      d_regressor(parameters.order())
{
}

void kalman_predictor::reset()
{
    d_parameters.reset();
    d_recursion.reset();
    std::fill(d_predicted.begin(), d_predicted.end(), 0);
    std::fill(d_filtered.begin(), d_filtered.end(), 0);
}

void kalman_predictor::update(cdouble measurement, double noise_variance)
{
    // Eq. 23 regresses one prediction on the one before. Above order 2 that can diverge in slow
    // fading, so there the filtered states take their place.
    const bool as_printed = d_parameters.order() <= 2;
    d_regressor = as_printed ? d_predicted : d_filtered;

    const cdouble innovation = measurement - d_predicted[0];
    const double variance = d_recursion.update(noise_variance);
    const std::vector<cdouble>& gains = d_recursion.gains();
    for (size_t i = 0; i < gains.size(); ++i)
        d_filtered[i] = d_predicted[i] + gains[i] * innovation;
    advance();
    if (d_learns) {
        const cdouble gain = as_printed ? regress(d_parameters.coefficients(), gains) : gains[0];
        d_parameters.update(d_regressor.data(), gain * innovation, std::norm(gain) * variance);
    }
    if (!(std::norm(d_predicted[0]) < 1e60))
        reset();
}

void kalman_predictor::skip()
{
    d_filtered = d_predicted;
    advance();
    // Learnt coefficients may be a little unstable, and then grow while nothing corrects them.
    if (!(std::norm(d_predicted[0]) < 1e6))
        reset();
}

void kalman_predictor::advance()
{
    d_predicted[0] = regress(d_parameters.coefficients(), d_filtered);
    std::copy(d_filtered.begin(), d_filtered.end() - 1, d_predicted.begin() + 1);
    d_recursion.predict(d_parameters.coefficients(), d_parameters.drive_variance());
}

} // namespace gr::kalmanchan::kernel::mcdscdma
