#include "kernels/sync/ofdm_front_end.h"

#include "kernels/core/simd_config.h"

#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/sync/ofdm_front_end.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/core/complex_simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

void weigh_bins(const cfloat* bins, const cfloat* weights, int count, cfloat* output)
{
    int k = 0;
    for (; k + cfloats::lanes <= count; k += cfloats::lanes)
        cfloats::load(bins + k).times(cfloats::load(weights + k)).store(output + k);
    for (; k < count; ++k)
        output[k] = bins[k] * weights[k];
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(weigh_bins);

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
    const auto weigh = HWY_DYNAMIC_DISPATCH(weigh_bins);
    weigh(bins + at.length - below, d_weights.data(), below, output);
    weigh(bins + 1, d_weights.data() + below, total - below, output + below);
}

} // namespace gr::kalmanchan::kernel
#endif
