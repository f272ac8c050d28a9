#include "kernels/chip/chip_fir.h"

namespace gr::kalmanchan::kernel {

namespace {
/// Chips for which the recursive methods take the channel as fixed.
constexpr int stretch = 32;

/// The paper's orders, for one receive antenna and for several. A channel longer than its six taps
/// gets as many more than it has.
constexpr int single_order = 15, diversity_order = 10, usual_taps = 6, most_order = 255;

int usual_order(const chip_model& model)
{
    const int wanted = model.taps > usual_taps ? model.taps + usual_taps : model.taps;
    const int least = model.rx_antennas == 1 ? single_order : diversity_order;
    return std::clamp(wanted, least, most_order);
}

int usual_block(chip_fir::method how)
{
    return how == chip_fir::method::rake ? 32 : how == chip_fir::method::exact ? 128 : 256;
}

/// a^H b
template <typename A, typename B>
cdouble inner(const A* a, const B* b, int count)
{
    cdouble sum = 0;
    for (int i = 0; i < count; ++i)
        sum += std::conj(cdouble(a[i])) * cdouble(b[i]);
    return sum;
}
} // namespace

chip_fir::sizes::sizes(const chip_model& model, const fir_settings& settings)
{
    const bool rake = settings.method == method::rake;
    order = rake ? model.taps - 1 : settings.order.value_or(usual_order(model));
    ahead = rake ? order : settings.ahead.value_or(order / 2);
    in_range("ahead", ahead, 0, in_range("order", order, 0, most_order));
    block = in_range("block", settings.block.value_or(usual_block(settings.method)), 1, 1 << 14);
    late = ahead + (settings.method == method::swrls ? block / 2 : 0);
}

chip_fir::chip_fir(const chip_model& model, const fir_settings& settings)
    : chip_fir(model, settings, sizes(model, settings))
{
}

/// Chips are taken as missing at first, so that the blocks of the output start at chip 0.
chip_fir::chip_fir(const chip_model& model, const fir_settings& settings, sizes size)
    : block_equalizer(model,
                      size.block,
                      size.late,
                      size.order + (settings.method == method::swrls ? size.block : 0) + 1,
                      (size.block - size.late % size.block) % size.block),
      d_method(settings.method), d_order(size.order), d_ahead(size.ahead),
      d_size(in_range("rx_antennas * (order + 1)", model.rx_antennas * (d_order + 1), 1, 512)),
      d_forgetting(in_range("forgetting", settings.forgetting, 0.5, 0.99999)),
      d_covariance(d_size * d_size), d_factor(d_size * d_size), d_inverse(d_size * d_size),
      d_responses(model.tx_antennas * d_size), d_weights(d_size), d_gamma(d_size)
{
    if (d_method == method::block || d_method == method::swrls)
        in_range("block, for a sample covariance of this order,", block(), d_size + 1, 1 << 14);
}

void chip_fir::equalize_block(cfloat* chips, float* variances)
{
    if (d_method == method::recursive || d_method == method::swrls)
        filter_recursively(chips, variances);
    else
        filter_block(chips, variances);
}

void chip_fir::filter_block(cfloat* chips, float* variances)
{
    const int tx = model().tx_antennas, middle = block() / 2;
    if (d_method == method::exact)
        load_exact_covariance(middle);
    if (d_method == method::block)
        load_sample_covariance(0);
    if (d_method != method::rake)
        factor();
    load_responses(middle);
    for (int t = 0; t < tx; ++t) {
        std::copy_n(&d_responses[t * d_size], d_size, d_weights.begin());
        if (d_method != method::rake)
            solve(d_weights.data());
        for (int i = 0; i < block(); ++i)
            chips[i * tx + t] = cfloat(inner(d_weights.data(), window(i), d_size));
        const double own_share = d_method == method::block ? 1.0 * d_size / block() : 0;
        calibrate(t, middle, own_share, block(), chips, variances);
    }
}

/// The inverse is made afresh for every block, so its rounding errors cannot build up.
void chip_fir::filter_recursively(cfloat* chips, float* variances)
{
    const int tx = model().tx_antennas, half = block() / 2;
    const bool sliding = d_method == method::swrls;
    if (sliding)
        load_sample_covariance(half - block());
    invert();
    for (int first = 0; first < block(); first += stretch) {
        const int count = std::min(stretch, block() - first), middle = first + count / 2;
        load_responses(middle);
        double own_share = 0;
        for (int i = first; i < first + count; ++i) {
            const cfloat* y = window(i);
            const double weight = sliding ? 1.0 / block() : 1 - d_forgetting;
            if (sliding) {
                update_inverse(window(i + half), weight, 1);
                update_inverse(window(i + half - block()), -weight, 1);
            } else {
                update_inverse(y, weight, d_forgetting);
                for (int a = 0; a < d_size; ++a)
                    for (int b = 0; b <= a; ++b) {
                        cdouble& entry = d_covariance[a * d_size + b];
                        entry = d_forgetting * entry + weight * cdouble(y[a] * std::conj(y[b]));
                    }
            }
            for (int a = 0; a < d_size; ++a)
                d_gamma[a] = inner(&d_inverse[a * d_size], y, d_size);
            own_share += weight * inner(y, d_gamma.data(), d_size).real() / count;
            for (int t = 0; t < tx; ++t)
                chips[i * tx + t] = cfloat(inner(&d_responses[t * d_size], d_gamma.data(), d_size));
        }
        for (int t = 0; t < tx; ++t) {
            for (int a = 0; a < d_size; ++a)
                d_weights[a] = inner(&d_inverse[a * d_size], &d_responses[t * d_size], d_size);
            calibrate(t, middle, own_share, count, chips + first * tx, variances + first * tx);
        }
    }
}

void chip_fir::load_responses(int chip)
{
    const auto [taps, tx, rx, power] = model();
    const cfloat* h = taps_at(chip - late());
    for (int t = 0; t < tx; ++t)
        for (int a = 0; a < d_size; ++a) {
            const int tap = a / rx + d_ahead - d_order;
            d_responses[t * d_size + a] =
                tap >= 0 && tap < taps ? h[(a % rx * tx + t) * taps + tap] : 0;
        }
}

/// Like load_sample_covariance, it fills the lower triangle.
void chip_fir::load_exact_covariance(int chip)
{
    const auto [taps, tx, rx, power] = model();
    const cfloat* h = taps_at(chip - late());
    for (int a = 0; a < d_size; ++a)
        for (int b = 0; b <= a; ++b) {
            cdouble& entry = d_covariance[a * d_size + b];
            if (b >= rx) {
                entry = d_covariance[(a - rx) * d_size + b - rx];
                continue;
            }
            entry = a == b ? noise_at(chip - late()) : 0;
            const int lag = a / rx;
            for (int t = 0; t < tx && lag < taps; ++t)
                entry +=
                    double{power} *
                    inner(h + (b * tx + t) * taps, h + (a % rx * tx + t) * taps + lag, taps - lag);
        }
}

/// Each diagonal is summed once; a step along it adds one product and drops another.
void chip_fir::load_sample_covariance(int first_chip)
{
    const int rx = model().rx_antennas, end = block() * rx;
    const cfloat* y = window(first_chip);
    const auto product = [&](int a, int b) { return cdouble(y[a]) * std::conj(cdouble(y[b])); };
    for (int a = 0; a < d_size; ++a)
        for (int b = 0; b <= a; ++b) {
            cdouble sum = 0;
            if (b < rx)
                for (int at = 0; at < end; at += rx)
                    sum += product(at + a, at + b);
            else
                sum = product(end + a - rx, end + b - rx) - product(a - rx, b - rx);
            d_covariance[a * d_size + b] =
                sum * (1.0 / block()) + (b < rx ? 0 : d_covariance[(a - rx) * d_size + b - rx]);
        }
}

/// Cholesky's, with a trace of loading for silence and for signals without noise.
void chip_fir::factor()
{
    double least = 1e-36;
    for (int a = 0; a < d_size; ++a)
        least = std::max(least, 1e-9 * d_covariance[a * d_size + a].real());
    for (int a = 0; a < d_size; ++a) {
        cdouble* row = &d_factor[a * d_size];
        for (int b = 0; b <= a; ++b) {
            const cdouble* other = &d_factor[b * d_size];
            const cdouble rest = d_covariance[a * d_size + b] - inner(other, row, b);
            row[b] = b < a ? rest / other[b].real() : std::sqrt(std::max(rest.real(), 0.0) + least);
        }
    }
}

void chip_fir::solve(cdouble* values) const
{
    for (int a = 0; a < d_size; ++a) {
        for (int b = 0; b < a; ++b)
            values[a] -= d_factor[a * d_size + b] * values[b];
        values[a] /= d_factor[a * d_size + a].real();
    }
    for (int a = d_size - 1; a >= 0; --a) {
        values[a] /= d_factor[a * d_size + a].real();
        for (int b = 0; b < a; ++b)
            values[b] -= std::conj(d_factor[a * d_size + b]) * values[a];
    }
}

/// d_inverse holds R^-1 by columns, which are its conjugate rows.
void chip_fir::invert()
{
    factor();
    std::fill(d_inverse.begin(), d_inverse.end(), 0);
    for (int a = 0; a < d_size; ++a) {
        d_inverse[a * d_size + a] = 1;
        solve(&d_inverse[a * d_size]);
    }
}

/// For R' = kept R + weight y y^H, by the matrix inversion lemma (59).
void chip_fir::update_inverse(const cfloat* y, double weight, double kept)
{
    for (int a = 0; a < d_size; ++a)
        d_gamma[a] = inner(&d_inverse[a * d_size], y, d_size);
    const double step = 1 / (kept / weight + inner(y, d_gamma.data(), d_size).real());
    const double growth = 1 / kept;
    for (int a = 0; a < d_size; ++a) {
        const cdouble scale = step * std::conj(d_gamma[a]);
        for (int b = 0; b < d_size; ++b)
            d_inverse[a * d_size + b] = (d_inverse[a * d_size + b] - scale * d_gamma[b]) * growth;
    }
}

/// Rescales the outputs of d_weights to a Kalman filter's convention, with the error variance that
/// the channel implies. A filter fitted to the samples that it then filters also cancels a part of
/// the wanted chip: about the share that each window has in the fit.
void chip_fir::calibrate(
    int antenna, int chip, double own_share, int count, cfloat* chips, float* variances)
{
    const auto [taps, tx, rx, power] = model();
    const cfloat* h = taps_at(chip - late());
    const cdouble* w = d_weights.data();
    double total = noise_at(chip - late()) * inner(w, w, d_size).real();
    for (int t = 0; t < tx; ++t)
        for (int sent = 1 - taps; sent <= d_order; ++sent) {
            cdouble response = 0;
            for (int r = 0; r < rx; ++r)
                for (int k = std::max(sent, 0); k <= std::min(d_order, sent + taps - 1); ++k)
                    response +=
                        std::conj(w[k * rx + r]) * cdouble(h[(r * tx + t) * taps + k - sent]);
            total += power * std::norm(response);
        }
    const double gain = inner(w, &d_responses[antenna * d_size], d_size).real();
    const double shrinkage = power * gain * gain / total;
    const double scale = shrinkage / (gain * (1 - own_share * (d_size - 1) / d_size));
    for (int at = antenna; at < count * tx; at += tx) {
        const cdouble scaled = scale * cdouble(chips[at]);
        const bool sound = usable(std::norm(scaled));
        chips[at] = sound ? cfloat(scaled) : 0;
        variances[at] = sound ? power * std::clamp(1 - shrinkage, 1e-7, 1.0) : power;
    }
}

} // namespace gr::kalmanchan::kernel
