// From samples at any rate to the subcarriers of an OFDM symbol, one FFT window at a time.
#pragma once

#include "kernels/core/fft.h"
#include "kernels/sync/window_resampler.h"

#include <vector>

namespace gr::kalmanchan::kernel {

class ofdm_front_end
{
public:
    /// There is one weight per subcarrier: half of them lie below DC and half above.
    ofdm_front_end(window_resampler resampler, int fft_size, std::vector<cfloat> weights);

    int fft_size() const { return d_fft.size(); }
    int subcarriers() const { return static_cast<int>(d_weights.size()); }

    /// The windows will open earlier by so much of their length; the channel is to look the same.
    void open_earlier(double by);

    /// The window's length is the FFT size.
    void demodulate(const cfloat* signal, long count, window_resampler::window at, cfloat* output);

private:
    window_resampler d_resampler;
    fft d_fft;
    std::vector<cfloat> d_weights;
};

} // namespace gr::kalmanchan::kernel
