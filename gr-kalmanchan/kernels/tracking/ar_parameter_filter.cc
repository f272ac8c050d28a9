#include "kernels/tracking/ar_parameter_filter.h"

#include <algorithm>
#include <numeric>

namespace gr::kalmanchan::kernel {

ar_parameter_filter::ar_parameter_filter(start first, int memory)
    : d_start(std::move(first)), d_memory(in_range("memory", memory, 16, 1 << 30)),
      d_coefficients(in_range("order", d_start.coefficients.size(), 1, max_order)),
      d_covariance(order() * order()), d_gain(order())
{
    reset();
}

void ar_parameter_filter::reset()
{
    d_steps = 0;
    d_coefficients = d_start.coefficients;
    d_drive_variance = d_start.drive_variance;
    std::fill(d_covariance.begin(), d_covariance.end(), 0);
    for (int i = 0; i < order(); ++i)
        d_covariance[i * order() + i] = d_start.coefficient_variance;
}

void ar_parameter_filter::update(const cdouble* past, cdouble error, double error_variance)
{
    const int size = order();
    double total = error_variance, spread = 0;
    for (int i = 0; i < size; ++i) {
        cdouble gain = 0;
        for (int j = 0; j < size; ++j)
            gain += d_covariance[i * size + j] * std::conj(past[j]);
        d_gain[i] = gain;
        total += (past[i] * gain).real();
        spread += d_covariance[i * size + i].real();
    }
    if (!(total > 0))
        return;

    // A signal that excites nothing must not let the covariance grow without bound.
    const bool fades = d_steps == d_memory && spread < d_start.coefficient_variance;
    const double growth = fades ? 1 + 1.0 / d_memory : 1, inverse = 1 / total;
    for (int i = 0; i < size; ++i) {
        const cdouble gain = d_gain[i] * inverse;
        d_coefficients[i] += gain * error;
        for (int j = i; j < size; ++j) {
            const cdouble entry =
                growth * (d_covariance[i * size + j] - gain * std::conj(d_gain[j]));
            d_covariance[j * size + i] = std::conj(entry);
            d_covariance[i * size + j] = i == j ? entry.real() : entry;
        }
    }

    // Eq. 25, whose bracket is the old value plus this excess. It alone could turn negative.
    const double excess = std::norm(error) - error_variance;
    d_drive_variance = std::max(d_drive_variance + excess / (d_steps + 2), d_drive_variance / 2);
    d_steps = std::min(d_steps + 1, d_memory);
}

void ar_parameter_filter::observe(const cdouble* past, cdouble value)
{
    const cdouble error =
        value - std::inner_product(d_coefficients.begin(), d_coefficients.end(), past, cdouble());
    // A sequence without noise would otherwise drive the covariance into rounding errors.
    d_drive_variance = std::max(d_drive_variance, 1e-10 * std::norm(value));
    if (d_steps == 0)
        d_drive_variance = std::max(d_drive_variance, std::norm(error));
    update(past, error, d_drive_variance);
}

void ar_parameter_filter::write(cfloat* parameters, double power) const
{
    for (const cdouble& coefficient : d_coefficients)
        *parameters++ = cfloat(-coefficient);
    *parameters = static_cast<float>(d_drive_variance * power);
}

} // namespace gr::kalmanchan::kernel
