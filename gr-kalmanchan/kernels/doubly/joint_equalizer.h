// One pass of joint channel estimation and equalization.
#pragma once

#include "kernels/doubly/basis_filter.h"
#include "kernels/doubly/frame_view.h"

namespace gr::kalmanchan::kernel::doubly {

/// The residual's covariance is K = C P C^H + B: a term of low rank, for the error of the predicted
/// channel, plus a band, for the uncertain symbols and the noise. Woodbury's identity solves with K
/// through the band's factor and one matrix the size of the state.
///
/// Only each tap's first `rank` coefficients are estimated again; the others stay as predicted.
class joint_equalizer
{
public:
    joint_equalizer(const tap_basis& model, int rank, int most_symbols);

    /// Starts a window from this prediction. Returns its error variance, summed over the taps.
    float predict(const basis_state& state, int count);
    /// Moves `taps` to the estimate given the band that `view` has built, always from the
    /// prediction, so that no sample counts twice.
    void estimate(const basis_state& state, frame_view& view);
    /// After estimate(): each symbol's g^H K^-1 g and g^H K^-1 r.
    void match(frame_view& view, float* gains, cfloat* matches);
    /// The same, but g^H K^-1 g is taken to be the share of g^H B^-1 g that it was at the last
    /// match(). That share changes slowly and is most of the cost. It spoils the view's residual.
    void match_as_before(frame_view& view, float* gains, cfloat* matches);
    /// Takes that band into the state for good. Returns r^H K^-1 r.
    float commit(basis_state& state, frame_view& view);

    basis_expansion expansion;
    matrix predicted; ///< [tap][sample]
    tap_estimate taps;

private:
    void expand_mean(const basis_state& state, int count, matrix& out);
    void expand_error(const matrix& covariance, int count);

    int d_rank, d_size;
    bool d_has_precision = false;
    aligned_vector<float> d_functions, d_products; ///< the basis, and its pairs, along the samples
    std::vector<float> d_weights, d_forms, d_shares;
    std::vector<cfloat> d_dots;
    matrix d_rows, d_all_rows, d_row_scratch, d_matched;
    matrix d_precision, d_covariance, d_pivots;
    matrix d_conjugate, d_projection, d_shift; ///< conjugates of L^-1 r, C^H B^-1 r, and z's change
};

} // namespace gr::kalmanchan::kernel::doubly
