// The Kalman filter of a channel that is expanded, a block of samples at a time, on a few basis
// functions per tap (Kannu 2004, eq. 2.14 and 3.1, in Karhunen-Loeve coordinates).
#pragma once

#include "kernels/doubly/matrix.h"

#include <gnuradio/kalmanchan/models.h>

namespace gr::kalmanchan::kernel::doubly {

/// Tap d at sample n of a block is amplitudes[d] sum_i basis[n][i] z[i][d], with cov(z) = I.
struct tap_basis {
    static constexpr int max_rank = 24, max_states = 1024;

    int length, rank;
    std::vector<float> basis, amplitudes;

    int taps() const { return static_cast<int>(amplitudes.size()); }
    int states() const { return rank * taps(); }
};

/// From one block to the next, each tap's z becomes matrix z plus noise of covariance `drive`.
struct basis_transition {
    std::vector<float> matrix, drive;
};

/// These two check the model's sizes.
tap_basis basis_of(const basis_model& model, std::vector<float> amplitudes);
basis_transition transition_of(const basis_model& model);

/// The mean and covariance of z, ordered [basis function][tap].
struct basis_state {
    basis_state(int rank, int taps);

    /// Back to knowing nothing.
    void reset();
    /// Takes in observed = rows z + noise, one row at a time and so without an inverse. Returns the
    /// sum of the squared innovations over their variances, which should be about `count`.
    float update(const matrix& rows, const_row_pointer observed, int count, float noise_var);
    void advance(const basis_transition& transition);
    /// Removes the asymmetry that rounding builds up in the covariance.
    void make_hermitian();

    int rank, taps;
    matrix mean, covariance, scratch;
};

/// Goes between coefficients and samples.
class basis_expansion
{
public:
    explicit basis_expansion(tap_basis model);

    const tap_basis& model() const { return d_model; }
    /// The rows that map the first `rank` coefficients of each tap to `count` received samples.
    /// `sent` is read from taps - 1 samples before its start.
    void design(const cfloat* sent, int count, int rank, matrix& rows);
    /// Writes `count` samples of the taps, as [sample][tap].
    void expand(const_row_pointer coefficients, int count, cfloat* taps);

private:
    tap_basis d_model;
    aligned_vector<float> d_amplitudes; ///< padded with zeros
    matrix d_reversed;
    aligned_vector<cfloat> d_scaled;
};

} // namespace gr::kalmanchan::kernel::doubly
