// The channel estimators of Kannu 2004, a frame at a time. Taps are [sample][tap].
//
// A predictor's predict() estimates a frame from its pilots and from earlier frames; learn() then
// tells it what that frame turned out to be.
#pragma once

#include "kernels/doubly/basis_filter.h"

namespace gr::kalmanchan::kernel::doubly {

/// The first stage of LCP (eq. 3.4): a Kalman filter over sub-frames whose symbols are known.
class subframe_smoother
{
public:
    subframe_smoother(const tap_basis& model,
                      basis_transition transition,
                      int frame_len,
                      float noise_var);

    /// `taps` may be null.
    void smooth(const cfloat* received, const cfloat* sent, cfloat* taps);

    int frame_len() const { return d_frame_len; }
    int taps() const { return d_state.taps; }

protected:
    basis_state d_state;
    basis_expansion d_expansion;

private:
    basis_transition d_transition;
    int d_frame_len;
    float d_noise_var;
    std::vector<cfloat> d_sent;
    matrix d_rows, d_received;
};

/// PDK (eq. 2.19 and 4.28 to 4.32): the same filter, with whole frames as its blocks.
class kalman_predictor : public subframe_smoother
{
public:
    /// `whitener` [sample][row] takes the last `rows` samples of a frame, where its pilots are,
    /// to pilot_rows z plus noise of unit variance.
    kalman_predictor(const tap_basis& model,
                     const basis_transition& transition,
                     float noise_var,
                     int rows,
                     matrix whitener,
                     matrix pilot_rows);

    void predict(const cfloat* received, cfloat* taps);
    void learn(const cfloat* received, const cfloat* sent) { smooth(received, sent, nullptr); }
    int known_per_sample() const { return 1; }

private:
    int d_count;
    matrix d_whitener, d_pilot_rows, d_pilots, d_whitened;
    basis_state d_trial;
};

/// PW, and the second stage of LCP, LCPD and LCKP: all are one fixed linear recursion on a few
/// numbers per tap, s [state][tap], of which the first `rank` are the frame's coefficients.
class linear_predictor
{
public:
    /// Complex vectors are read as real ones of twice the length, and all matrices are real.
    struct design {
        int frame_len, taps, rank, states, features, observed;
        std::vector<float> basis;    ///< [sample][rank]
        std::vector<float> expected; ///< from the coefficients to the last `observed` samples
        std::vector<float> gain;     ///< from the surprise in those samples to s
        std::vector<float> analysis; ///< [feature][sample], of each smoothed tap
        std::vector<float> step;     ///< [state][state, then feature][2 tap], to the next frame
    };

    explicit linear_predictor(design matrices);

    void predict(const cfloat* received, cfloat* taps);
    void learn(const cfloat* received, const cfloat* smoothed_taps);

    int frame_len() const { return d_design.frame_len; }
    int taps() const { return d_design.taps; }
    int known_per_sample() const { return taps(); }

private:
    design d_design;
    std::vector<float> d_state, d_next, d_surprise, d_smoothed;
};

/// PDW (eq. 2.13 and 4.26): the Wiener estimate from a window of frames, solved anew for each. In
/// double precision, because the window's covariance is nearly singular.
class wiener_predictor
{
public:
    /// correlation: of a tap of unit power, for lags from 0 to the window's length.
    /// clutter: the window's covariance of noise and unknown data.
    wiener_predictor(const std::vector<cdouble>& pilots,
                     std::vector<double> tap_powers,
                     const std::vector<double>& correlation,
                     const cdouble* clutter);

    void predict(const cfloat* received, cfloat* taps);
    void learn(const cfloat* received, const cfloat* sent);

    int frame_len() const { return d_window.frame_len; }
    int taps() const { return static_cast<int>(d_window.tap_powers.size()); }
    int known_per_sample() const { return 1; }

    struct window {
        int frame_len, length;
        std::vector<double> tap_powers, correlation; ///< lag 0 is at length + max_lanes
        basic_matrix<double> sent;                   ///< one row, from taps - 1 samples earlier
        basic_matrix<double> clutter;                ///< its last column is what was received
        basic_matrix<double> upper, weights;
    };

private:
    window d_window;
};

} // namespace gr::kalmanchan::kernel::doubly
