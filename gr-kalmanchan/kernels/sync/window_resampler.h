// Cuts windows out of a signal at any fractional start and rate, after removing DC and a carrier.
#pragma once

#include "kernels/core/aligned_vector.h"
#include "kernels/core/common.h"

#include <functional>
#include <vector>

namespace gr::kalmanchan::kernel {

class window_resampler
{
public:
    /// Band edges are in cycles per input sample. The stop band is 60 dB down.
    window_resampler(double pass_edge, double stop_edge);
    /// The filter matched to a pulse, for symbols that are `stretch` input samples long.
    static window_resampler root_raised_cosine(double stretch, double rolloff);

    /// Input samples that the filter needs on each side of an output.
    int reach() const { return d_taps / 2; }

    struct window {
        double start; ///< of the first output, in input samples
        double step;  ///< input samples per output
        int length;
        cfloat dc;
        double carrier;       ///< cycles per input sample
        double carrier_phase; ///< cycles, at `start`
    };

    /// The signal is taken as zero outside its `count` samples.
    void extract(const cfloat* signal, long count, const window& wanted, cfloat* output);

private:
    /// `response` is a function of the time in input samples; `edge` is its highest frequency.
    window_resampler(int taps, double edge, const std::function<double(double)>& response);
    static window_resampler low_pass(double pass_edge, double stop_edge);

    int d_taps, d_phases;
    aligned_vector<float> d_filters; ///< [phase][tap]
    planar_vector<float> d_baseband;
    std::vector<cfloat> d_padded;
};

} // namespace gr::kalmanchan::kernel
