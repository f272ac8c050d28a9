#include "kernels/single_carrier/rate_converter.h"

#include <cmath>

namespace gr::kalmanchan::kernel {

namespace {
// In symbol rates: a roll-off of 0.5 passes, and nothing folds onto it.
constexpr double pass_edge = 0.75, stop_edge = 1.25;
constexpr double widest_pass = 0.42; // cycles a sample, where there are fewer than two a symbol
constexpr int batch = 8192;

window_resampler low_pass_for(double sps)
{
    const double pass = std::min(pass_edge / sps, widest_pass);
    return {pass, std::min(stop_edge / sps, 1 - pass)};
}
} // namespace

rate_converter::rate_converter(double sps)
    : d_step(sps / 2), d_resampler(low_pass_for(sps)),
      d_samples(0, batch + 2 * static_cast<int>(piece * d_step + 2 * d_resampler.reach()))
{
    cfloat unused[piece]; // the resampler sizes its buffers on first use
    d_resampler.extract(nullptr, 0, {0, d_step, piece, 0, 0, 0}, unused);
}

long rate_converter::first_needed() const
{
    return std::clamp(static_cast<long>(d_made * d_step) - d_resampler.reach() - 1, 0L, d_pushed);
}

int rate_converter::room()
{
    if (d_samples.end() - d_pushed < batch / 2)
        d_samples.keep(first_needed(), d_pushed);
    return static_cast<int>(d_samples.end() - d_pushed);
}

void rate_converter::push(const cfloat* samples, int count)
{
    std::copy_n(samples, count, d_samples.at(d_pushed));
    d_pushed += count;
}

int rate_converter::pull(cfloat* output, bool ended)
{
    const double start = d_made * d_step;
    if (!ended && start + piece * d_step + d_resampler.reach() + 2 > d_pushed)
        return 0;
    const long first = first_needed();
    const int count = std::clamp<long>(static_cast<long>(d_pushed / d_step) - d_made, 0, piece);
    d_resampler.extract(
        d_samples.at(first), d_pushed - first, {start - first, d_step, piece, 0, 0, 0}, output);
    d_made += count;
    return count;
}

} // namespace gr::kalmanchan::kernel
