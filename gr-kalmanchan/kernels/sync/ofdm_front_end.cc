#include "kernels/sync/ofdm_front_end.h"

#include <utility>

namespace gr::kalmanchan::kernel {

ofdm_front_end::ofdm_front_end(window_resampler resampler,
                               int fft_size,
                               std::vector<cfloat> weights)
    : d_resampler(std::move(resampler)), d_fft(fft_size), d_weights(std::move(weights))
{
    in_range("the number of subcarriers", d_weights.size(), 2, fft_size - 1);
}

void ofdm_front_end::open_earlier(double by)
{
    const int below = subcarriers() / 2;
    for (int k = 0; k < subcarriers(); ++k)
        d_weights[k] *= cfloat(std::polar(1.0, 2 * pi * by * (k - below + (k >= below))));
}

void ofdm_front_end::demodulate(const cfloat* signal,
                                long count,
                                window_resampler::window at,
                                cfloat* output)
{
    at.length = d_fft.size();
    d_resampler.extract(signal, count, at, d_fft.input());
    const cfloat* bins = d_fft.run();
    const int total = subcarriers(), below = total / 2;
    for (int k = 0; k < below; ++k)
        output[k] = bins[at.length - below + k] * d_weights[k];
    for (int k = below; k < total; ++k)
        output[k] = bins[k - below + 1] * d_weights[k];
}

} // namespace gr::kalmanchan::kernel
