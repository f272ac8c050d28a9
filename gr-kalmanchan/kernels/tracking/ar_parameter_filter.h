// The Kalman filter whose state is the coefficients of an AR process (Jamoos et al., eqs. 23-25).
#pragma once

#include "kernels/core/common.h"

#include <vector>

namespace gr::kalmanchan::kernel {

/// Estimates c and E|w|^2 in x(n) = sum_k c[k] x(n-1-k) + w(n). For `memory` steps they are taken
/// to be constant, as in eq. 24; from then on older steps fade.
class ar_parameter_filter
{
public:
    static constexpr int max_order = 32;

    struct start {
        std::vector<cdouble> coefficients;
        double coefficient_variance, drive_variance;
    };

    ar_parameter_filter(start first, int memory);

    int order() const { return d_coefficients.size(); }
    const std::vector<cdouble>& coefficients() const { return d_coefficients; }
    double drive_variance() const { return d_drive_variance; }

    void reset();

    /// `error` is what the coefficients, applied to `past` (newest first), left unexplained, and
    /// `error_variance` is how large it would be if they and the drive variance were right.
    void update(const cdouble* past, cdouble error, double error_variance);

    /// The same for a plain sequence, of which `past` holds the values before this one.
    void observe(const cdouble* past, cdouble value);

    /// Writes the paper's a1 .. ap, which are -c, and then the drive variance times `power`.
    void write(cfloat* parameters, double power = 1) const;

private:
    start d_start;
    int d_memory, d_steps = 0;
    std::vector<cdouble> d_coefficients, d_covariance, d_gain;
    double d_drive_variance = 0;
};

} // namespace gr::kalmanchan::kernel
