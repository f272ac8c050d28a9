// Brings a stream of any number of samples per symbol to two.
#pragma once

#include "kernels/single_carrier/row_buffer.h"
#include "kernels/sync/window_resampler.h"

namespace gr::kalmanchan::kernel {

/// Output 2 n lies at input n sps. Outputs come in pieces of a fixed size, so that they are the
/// same however the input is cut up.
class rate_converter
{
public:
    static constexpr int piece = 32;

    explicit rate_converter(double sps);

    int room();
    void push(const cfloat* samples, int count);
    /// Gives the next piece and returns its size, or 0 if that needs more samples. With `ended`
    /// there are none to come, and the last piece may be short.
    int pull(cfloat* output, bool ended);

private:
    long first_needed() const;

    double d_step; ///< input samples per output
    window_resampler d_resampler;
    row_buffer<cfloat> d_samples;
    long d_pushed = 0, d_made = 0;
};

} // namespace gr::kalmanchan::kernel
