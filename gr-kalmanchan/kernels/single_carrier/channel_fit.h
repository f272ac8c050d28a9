// Fits taps and a carrier to symbols that are known, or guessed.
#pragma once

#include "kernels/single_carrier/row_buffer.h"

#include <memory>

namespace gr::kalmanchan::kernel {

/// Where a search has put a frame.
struct channel_guess {
    long row = 0;         ///< at which the window of symbol 0 starts
    double omega = 0;     ///< the carrier, in rad a symbol
    double deviation = 0; ///< of that
    /// The shares of the power by tap. Without them, the paths are sought around the window's
    /// middle, and the window is moved onto them.
    const std::vector<float>* profile = nullptr;
};

/// gain y(row + n, phase) = exp(j omega (n - middle)) sum_k taps[k][phase] s(n - k) + noise
struct fitted_channel {
    fitted_channel(int phases, int length) : taps(phases * length), errors(length) {}

    long row = 0;
    float gain = 1; ///< gives the samples unit power
    std::vector<cfloat> taps;
    std::vector<float> errors; ///< the variance of each tap
    float noise = 1;
    /// The noise over the power of those rows that hold only known symbols.
    float unexplained = 1;
    double omega = 0, omega_variance = 0, middle = 0;
};

/// Weighted least squares, in which unknown neighbours count as noise and each tap is shrunk by its
/// own power, in turn with Gauss-Newton steps on the carrier.
class channel_fit
{
public:
    channel_fit(int phases, int length);
    ~channel_fit();

    /// More symbols would not help: the channel moves too far in them.
    int most_symbols() const { return d_most_symbols; }

    /// `known` are the frame's symbols from place `first` on. It may read a window's length
    /// before and behind their rows. Returns false for silence.
    bool fit(const sample_rows& samples,
             const channel_guess& guess,
             const cfloat* known,
             int first,
             int count,
             fitted_channel& fitted);

private:
    struct solver;

    int d_length, d_most_symbols;
    std::unique_ptr<solver> d_solver;
};

} // namespace gr::kalmanchan::kernel
