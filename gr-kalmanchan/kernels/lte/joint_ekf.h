// An extended Kalman filter on a few delay modes and the AR(2) coefficients that they share.
#pragma once

#include "kernels/core/aligned_vector.h"
#include "kernels/core/common.h"

#include <vector>

namespace gr::kalmanchan::kernel::lte {

/// The state is [modes now, modes one symbol ago, a1, a2], for modes of unit power.
class joint_ekf
{
public:
    explicit joint_ekf(int modes);

    /// Forgets the modes; with `coefficients`, those too.
    void reset(bool coefficients);
    void predict();

    /// A measurement y = C modes + noise of covariance N, given as the lower triangle of the
    /// `information` C^H N^-1 C, [mode][mode], and the `score` C^H N^-1 (y - C mean).
    /// Both are used up.
    void update(cdouble* information, cdouble* score);

    bool is_sound() const;
    cdouble mean(int i) const { return {d_mean.re[i], d_mean.im[i]}; }
    cdouble covariance(int i, int j) const
    {
        return {d_covariance.re[i * d_row + j], d_covariance.im[i * d_row + j]};
    }

private:
    void set_covariance(int i, int j, cdouble value);
    void advance_rows();

    int d_modes, d_size, d_row; ///< d_row: d_size, padded to whole vectors
    planar_vector<double> d_mean, d_covariance, d_moved, d_scratch;
};

} // namespace gr::kalmanchan::kernel::lte
