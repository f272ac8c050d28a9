// What a tracker is told about a channel. These are plain data, with a Python dataclass of the same
// fields for each. Matrices are stored by rows.
#pragma once

#include <complex>
#include <vector>

namespace gr::kalmanchan {

/// x(n) = sum_k coefficients[k] x(n-1-k) + w(n), with E|w|^2 = drive_variance.
struct ar_model {
    std::vector<std::complex<double>> coefficients;
    double drive_variance = 0;
    /// E[x(n+k) conj x(n)] for k = 0 .. order-1 at least: the prior that a filter starts from.
    std::vector<std::complex<double>> autocorrelation;
};

/// The Yule-Walker fit to the lags from 0 to the order. Band-limited fading is perfectly
/// predictable, so white noise of `white_floor` of its power is added to keep the fit regular.
ar_model fit_ar_model(std::vector<std::complex<double>> lags, double white_floor = 1e-6);

/// Powers at some delays, or at some Doppler shifts, in rising order.
struct line_spectrum {
    std::vector<double> places, powers;
};

/// Modes, such as taps or carriers, that fade independently with one Doppler spectrum.
struct fading_model {
    ar_model fading;               ///< of a mode of unit power
    std::vector<double> powers;    ///< [mode]
    std::vector<double> noise_var; ///< [mode], of a measurement
    bool restart = false;          ///< the channel is another, so a tracker should forget the past
    /// For reports, in cycles per step: the shift of a Jakes spectrum as wide, and the centre.
    double doppler = 0, doppler_offset = 0;
    line_spectrum doppler_spectrum = {}; ///< for reports, in cycles per step; or empty
};

/// A tap of unit power that changes within a block of samples (Kannu 2004, eq. 2.14). It is
/// `basis` z, with cov(z) = I. In the next block, z is `transition` z plus noise of covariance
/// `drive`.
struct basis_model {
    int rank = 0;
    std::vector<float> basis;             ///< [sample][rank]
    std::vector<float> transition, drive; ///< [rank][rank]
};

} // namespace gr::kalmanchan
