#include "kernels/tracking/gain_recursion.h"

#include "kernels/tracking/ar_parameter_filter.h"

#include <algorithm>

namespace gr::kalmanchan::kernel::mcdscdma {

gain_recursion::gain_recursion(int order)
    : d_order(in_range("order", order, 1, ar_parameter_filter::max_order)),
      d_covariance(order * order), d_gains(order), d_row(order)
{
    reset();
}

void gain_recursion::reset()
{
    std::fill(d_covariance.begin(), d_covariance.end(), 0);
    for (int i = 0; i < d_order; ++i)
        at(i, i) = 1;
}

// Only the upper triangle is kept, so the covariance is Hermitian by construction.
double gain_recursion::update(double noise_variance)
{
    const double variance = at(0, 0).real() + noise_variance, inverse = 1 / variance;
    std::copy_n(d_covariance.begin(), d_order, d_row.begin());
    for (int i = 0; i < d_order; ++i) {
        d_gains[i] = std::conj(d_row[i]) * inverse;
        for (int j = i; j < d_order; ++j)
            at(i, j) -= d_gains[i] * d_row[j];
        at(i, i).imag(0);
    }
    return variance;
}

void gain_recursion::predict(const std::vector<cdouble>& coefficients, double drive_variance)
{
    double newest = 0;
    for (int j = 0; j < d_order; ++j) {
        cdouble sum = 0;
        for (int i = 0; i < d_order; ++i)
            sum += coefficients[i] * (i <= j ? at(i, j) : std::conj(at(j, i)));
        d_row[j] = sum;
        newest += (sum * std::conj(coefficients[j])).real();
    }
    for (int i = d_order - 1; i > 0; --i)
        for (int j = i; j < d_order; ++j)
            at(i, j) = at(i - 1, j - 1);
    std::copy_n(d_row.begin(), d_order - 1, d_covariance.begin() + 1);
    at(0, 0) = std::max(newest, 0.0) + drive_variance;
}

} // namespace gr::kalmanchan::kernel::mcdscdma
