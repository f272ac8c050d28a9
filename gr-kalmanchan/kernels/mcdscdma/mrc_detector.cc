#include "kernels/mcdscdma/mrc_detector.h"

#include <cmath>

namespace gr::kalmanchan::kernel::mcdscdma {

mrc_detector::mrc_detector(int carriers)
    : d_channel(in_range("carriers", carriers, 1, max_carriers))
{
}

void mrc_detector::reset()
{
    std::fill(d_channel.begin(), d_channel.end(), 0);
    for (kalman_predictor& predictor : d_predictors)
        predictor.reset();
    d_innovations.reset();
}

void mrc_detector::decide(const detection& run, int n)
{
    const int first = n * carriers();
    const cfloat* symbols = run.symbols + first;
    double combined = 0;
    for (int m = 0; m < carriers(); ++m)
        if (is_usable(symbols[m]))
            combined += (std::conj(d_channel[m]) * cdouble(symbols[m])).real();

    const float decided = combined < 0 ? -1 : 1;
    const float symbol = run.known[n] ? run.known[n] * d_last_symbol : decided;
    double innovations = 0;
    for (int m = 0; m < carriers(); ++m) {
        run.channel[first + m] = cfloat(d_channel[m]);
        run.unmodulated[first + m] = symbol * symbols[m];
        if (is_usable(symbols[m]))
            innovations += std::norm(cdouble(symbol * symbols[m]) - d_channel[m]);
    }
    d_innovations.add(innovations / carriers());

    // A bit is as doubtful as the more doubtful of its two symbols.
    const double distance = 4 * std::abs(combined);
    const float llr = d_innovations.llr(std::min(distance, d_last_distance));
    run.llr[n] = std::copysign(llr, decided * d_last_symbol);
    d_last_symbol = symbol;
    d_last_distance = run.known[n] ? HUGE_VAL : distance;
}

void mrc_detector::detect_given(const detection& run, const cfloat* channel)
{
    for (int n = 0; n < run.count; ++n) {
        for (cdouble& gain : d_channel) {
            gain = is_usable(*channel) ? *channel : 0;
            ++channel;
        }
        decide(run, n);
    }
}

void mrc_detector::detect_lms(const detection& run, double step)
{
    const cfloat* measured = run.unmodulated;
    for (int n = 0; n < run.count; ++n) {
        decide(run, n);
        for (cdouble& gain : d_channel) {
            if (is_usable(*measured))
                gain += step * (cdouble(*measured) - gain);
            ++measured;
        }
    }
}

void mrc_detector::set_predictor(const kalman_predictor& predictor)
{
    d_predictors.assign(carriers(), predictor);
}

void mrc_detector::detect_kalman(const detection& run,
                                 double power,
                                 double noise_variance,
                                 cfloat* parameters)
{
    const int stride = order() + 1;
    const double amplitude = std::sqrt(power), to_unit = 1 / amplitude;
    const double relative_noise = noise_variance / power;
    const cfloat* measured = run.unmodulated;
    for (int n = 0; n < run.count; ++n) {
        for (int m = 0; m < carriers(); ++m)
            d_channel[m] = amplitude * d_predictors[m].prediction();
        decide(run, n);
        for (kalman_predictor& predictor : d_predictors) {
            if (is_usable(*measured))
                predictor.update(to_unit * cdouble(*measured), relative_noise);
            else
                predictor.skip();
            predictor.parameters().write(parameters, power);
            parameters += stride;
            ++measured;
        }
    }
}

} // namespace gr::kalmanchan::kernel::mcdscdma
