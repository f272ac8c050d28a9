#include "kernels/lte/equalizer.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::kalmanchan::kernel::lte {

namespace {
// std::norm goes through a square root unless fast-math is on.
double power(cdouble x) { return x.real() * x.real() + x.imag() * x.imag(); }
} // namespace

void equalizer::set_cell(const cell& served)
{
    d_layout.set_cell(served);
    in_range("n_prb", served.n_prb, 6, d_stride / prb_subcarriers);
    d_cell = served;
}

void equalizer::equalize(int symbol,
                         const cfloat* received,
                         const cfloat* channel,
                         float noise,
                         cfloat* symbols,
                         float* variances) const
{
    std::fill_n(symbols, d_stride, cfloat());
    std::fill_n(variances, d_stride, std::numeric_limits<float>::infinity());
    const auto put = [&](int k, cdouble estimate, double variance) {
        if (received[k] != cfloat() && std::isfinite(power(estimate) + variance)) {
            symbols[k] = cfloat(estimate);
            variances[k] = variance;
        }
    };

    // The payload and the PBCH each pair up their own subcarriers, in rising order.
    int waiting[2] = {-1, -1}, pairs[2] = {0, 0};
    const int margin = (d_stride - d_cell.subcarriers()) / 2;
    const role* roles = d_layout.symbol(symbol);
    for (int k = margin; k < d_stride - margin; ++k) {
        const role carried = roles[k - margin];
        if (carried == role::pilot || carried == role::empty)
            continue;
        if (d_cell.ports == 1 || carried == role::sync) {
            const cdouble h = channel[k];
            const double inverse = 1 / power(h);
            put(k, cdouble(received[k]) * std::conj(h) * inverse, noise * inverse);
            continue;
        }
        const int stream = carried == role::pbch;
        const int j = waiting[stream];
        waiting[stream] = j < 0 ? k : -1;
        if (j < 0)
            continue;

        // With four ports, pairs alternate between ports (0, 2) and (1, 3).
        const cfloat* first = channel + (d_cell.ports == 4 ? pairs[stream]++ % 2 : 0) * d_stride;
        const cfloat* second = first + d_cell.ports / 2 * d_stride;
        // sqrt2 y_j = a x0 - b conj(x1) and sqrt2 y_k = c x1 + d conj(x0). Solving this exactly,
        // not as if a = c and b = d, leaves no error floor on selective channels.
        const cdouble a = first[j], b = second[j], c = first[k], d = second[k];
        const cdouble y_j = received[j], y_k = received[k];
        const cdouble determinant = a * std::conj(c) + b * std::conj(d);
        const double inverse = 1 / power(determinant);
        const cdouble scale = M_SQRT2 * inverse * determinant;
        put(j,
            (std::conj(c) * y_j + b * std::conj(y_k)) * std::conj(scale),
            2 * noise * (power(c) + power(b)) * inverse);
        put(k,
            (std::conj(a) * y_k - d * std::conj(y_j)) * scale,
            2 * noise * (power(a) + power(d)) * inverse);
    }
}

} // namespace gr::kalmanchan::kernel::lte
