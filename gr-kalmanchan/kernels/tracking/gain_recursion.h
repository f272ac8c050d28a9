// The half of an AR Kalman filter that does not depend on the data.
#pragma once

#include "kernels/core/common.h"

#include <vector>

namespace gr::kalmanchan::kernel::mcdscdma {

/// Eqs. 17, 21 and 22 of Jamoos et al. for a state that holds the last `order` channel values.
/// It stands apart from ar_bank because here the coefficients change with every symbol, or many
/// hypotheses about the symbols share the gains and trade states.
class gain_recursion
{
public:
    explicit gain_recursion(int order);

    /// The covariance becomes the identity.
    void reset();

    /// Takes one measurement of the newest value, and returns the variance of its innovation.
    double update(double noise_variance);
    /// Of the last update: what each state entry gains per unit of innovation.
    const std::vector<cdouble>& gains() const { return d_gains; }

    void predict(const std::vector<cdouble>& coefficients, double drive_variance);

private:
    cdouble& at(int row, int column) { return d_covariance[row * d_order + column]; }

    int d_order;
    std::vector<cdouble> d_covariance, d_gains, d_row;
};

} // namespace gr::kalmanchan::kernel::mcdscdma
