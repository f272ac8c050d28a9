#include "kernels/lte/anchored_ekf.h"

#include "kernels/core/simd_config.h"
#include "kernels/modem/qam.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/lte/anchored_ekf.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// Needs the header above.
#include <hwy/contrib/math/math-inl.h>

#include "kernels/core/complex_simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

/// The filter's channel on every subcarrier of a tile, and the variance of its error.
void synthesize_tile(lte::anchored_ekf::workspace& w, const lte::joint_ekf& filter)
{
    const floats d;
    for (int k = 0; k < w.row; k += cfloats::lanes) {
        cfloats response = cfloats::zero();
        auto error = hn::Zero(d);
        for (int i = 0; i < w.modes; ++i) {
            const cfloats mode = cfloats::load(w.basis, i * w.row + k);
            response.add_product(mode, cfloats::broadcast(cfloat(filter.mean(i))));
            // Half of row i of the Hermitian form; its mirror image doubles it.
            cfloats half = mode.scaled(hn::Set(d, 0.5 * filter.covariance(i, i).real()));
            for (int j = 0; j < i; ++j)
                half.add_product(cfloats::load(w.basis, j * w.row + k),
                                 cfloats::broadcast(cfloat(filter.covariance(j, i))));
            error = hn::MulAdd(half.re, mode.re, hn::MulAdd(half.im, mode.im, error));
        }
        response.store(w.response, k);
        hn::Store(hn::Max(hn::Add(error, error), hn::Zero(d)), d, &w.errors[k]);
    }
}

/// From the subcarriers' weights and scores to the modes'.
void analyze_tile(lte::anchored_ekf::workspace& w)
{
    for (int i = 0; i < w.modes; ++i) {
        cfloats score = cfloats::zero();
        for (int k = 0; k < w.row; k += cfloats::lanes) {
            const cfloats mode = cfloats::load(w.basis, i * w.row + k);
            score.add_product_conj(cfloats::load(w.scores, k), mode);
            mode.scaled(hn::Load(floats(), &w.weights[k])).store(w.weighted, k);
        }
        w.score[i] = score.sum();
        for (int j = 0; j <= i; ++j) {
            cfloats sum = cfloats::zero();
            for (int k = 0; k < w.row; k += cfloats::lanes)
                sum.add_product_conj(cfloats::load(w.basis, j * w.row + k),
                                     cfloats::load(w.weighted, k));
            w.information[i * w.modes + j] = sum.sum();
        }
    }
}

/// Replaces unbiased estimates and their variances by the posterior means and variances of QAM
/// symbols. The arrays are padded to whole vectors.
///
/// This is not modem/soft_decisions-inl.h: it takes each axis apart, and its exponential is exact.
/// The fast one decides harder, and moves this baseline's error by 0.1 to 0.3 dB.
void soften_decisions(cfloat* symbols, float* variances, int count, int bits, float unit)
{
    const floats d;
    const int top = (1 << bits / 2) - 1;
    for (int k = 0; k < count; k += cfloats::lanes) {
        auto z = cfloats::load(symbols + k);
        const auto precision =
            hn::Div(hn::Set(d, 1), hn::Max(hn::LoadU(d, variances + k), hn::Set(d, 1e-9F)));
        auto spread = hn::Zero(d);
        for (auto* axis : {&z.re, &z.im}) {
            const auto distance = [&](int level) HWY_ATTR {
                const auto off = hn::Sub(*axis, hn::Set(d, level * unit));
                return hn::Mul(off, off);
            };
            auto nearest = distance(top), total = hn::Zero(d), first = total, second = total;
            for (int level = -top; level < top; level += 2)
                nearest = hn::Min(nearest, distance(level));
            for (int level = -top; level <= top; level += 2) {
                const auto exponent = hn::Mul(hn::Sub(nearest, distance(level)), precision);
                const auto weight = hn::Exp(d, hn::Max(exponent, hn::Set(d, -30))),
                           value = hn::Set(d, level * unit);
                total = hn::Add(total, weight);
                first = hn::MulAdd(weight, value, first);
                second = hn::MulAdd(weight, hn::Mul(value, value), second);
            }
            *axis = hn::Div(first, total);
            spread = hn::Add(spread, hn::NegMulAdd(*axis, *axis, hn::Div(second, total)));
        }
        z.store(symbols + k);
        hn::StoreU(hn::Max(spread, hn::Zero(d)), d, variances + k);
    }
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(synthesize_tile);
HWY_EXPORT(analyze_tile);
HWY_EXPORT(soften_decisions);

namespace lte {

anchored_ekf::anchored_ekf(const cell& served,
                           const std::vector<int>& tile_starts,
                           const std::vector<cfloat>& basis,
                           int modes)
    : d_cell(served), d_equalizer(served.subcarriers()), d_work(),
      d_pilot_estimates(served.subcarriers() / pilots::spacing),
      d_symbols(round_up(served.subcarriers(), max_lanes)),
      d_sent(served.ports * served.subcarriers()), d_residuals(d_symbols.size()),
      d_errors(d_sent.size()), d_spreads(d_symbols.size()), d_weights(d_symbols.size())
{
    d_pilots.set_cell(served);
    d_equalizer.set_cell(served);
    const joint_ekf fresh(modes);
    workspace& w = d_work;
    w.modes = modes;
    w.width = in_range("the tile width", basis.size() / modes, 72, served.subcarriers());
    w.row = round_up(w.width, max_lanes);
    w.basis = planar_vector<float>(modes * w.row);
    for (int i = 0; i < modes * w.width; ++i) {
        w.basis.re[i / w.width * w.row + i % w.width] = basis[i].real();
        w.basis.im[i / w.width * w.row + i % w.width] = basis[i].imag();
    }
    w.scores = w.weighted = w.response = planar_vector<float>(w.row);
    w.weights = w.errors = aligned_vector<float>(w.row);
    w.information.resize(modes * modes);
    w.score.resize(modes);
    for (int port = 0; port < served.ports; ++port)
        for (const int start : tile_starts)
            d_filters.push_back(
                {port,
                 in_range("a tile's start", start, 0, served.subcarriers() - w.width),
                 fresh,
                 fresh});
}

void anchored_ekf::write_channel(const filter_pair& filters,
                                 const joint_ekf& filter,
                                 cfloat* channel)
{
    HWY_DYNAMIC_DISPATCH(synthesize_tile)(d_work, filter);
    const int first = filters.port * d_cell.subcarriers() + filters.start;
    for (int k = 0; k < d_work.width; ++k)
        channel[first + k] = {d_work.response.re[k], d_work.response.im[k]};
    std::copy_n(d_work.errors.begin(), d_work.width, &d_errors[first]);
}

void anchored_ekf::update(joint_ekf& filter)
{
    HWY_DYNAMIC_DISPATCH(analyze_tile)(d_work);
    filter.update(d_work.information.data(), d_work.score.data());
    if (!filter.is_sound())
        filter.reset(true);
}

void anchored_ekf::follow_pilots(
    filter_pair& filters, int symbol, const cfloat* received, float noise, cfloat* channel)
{
    // Across a gap, such as a TDD uplink, the prediction is worth nothing and may run away.
    if (++filters.symbols_unanchored > d_cell.slot_symbols()) {
        filters.anchor.reset(false);
        filters.copy = filters.anchor;
    }
    filters.anchor.predict();
    const int comb = pilots::comb(d_cell, filters.port, symbol);
    if (comb < 0 || !d_pilots.measure(received, symbol, comb, d_pilot_estimates)) {
        filters.copy.predict();
    } else {
        workspace& w = d_work;
        HWY_DYNAMIC_DISPATCH(synthesize_tile)(w, filters.anchor);
        for (auto* part : {&w.weights, &w.scores.re, &w.scores.im})
            std::fill(part->begin(), part->end(), 0);
        for (int k = pilots::first_subcarrier(d_cell, comb); k < w.width; k += pilots::spacing) {
            const int m = (filters.start + k) / pilots::spacing;
            w.weights[k] = 1 / noise;
            w.scores.re[k] = (d_pilot_estimates.re[m] - w.response.re[k]) / noise;
            w.scores.im[k] = (d_pilot_estimates.im[m] - w.response.im[k]) / noise;
        }
        update(filters.anchor);
        filters.copy = filters.anchor;
        filters.symbols_unanchored = 0;
    }
    write_channel(filters, filters.copy, channel);
}

/// Leaves what each port most likely sent, the residuals, and their inverse variances.
void anchored_ekf::decide(
    int symbol, const cfloat* received, const cfloat* channel, float noise, int bits)
{
    const int width = d_cell.subcarriers(), ports = d_cell.ports;
    const role* roles = d_equalizer.roles(symbol);
    const auto mean_error = [&](int k) {
        float sum = 0;
        for (int port = 0; port < ports; ++port)
            sum += d_errors[port * width + k];
        return sum / ports;
    };
    d_equalizer.equalize(symbol, received, channel, 1, d_symbols.data(), d_spreads.data());
    for (int k = 0; k < width; ++k) {
        const bool decidable = roles[k] == role::pbch || (roles[k] == role::payload && bits > 0);
        d_weights[k] = decidable && std::isfinite(d_spreads[k]);
        d_spreads[k] *= noise + mean_error(k);
    }
    // The PBCH is always QPSK, and fills the middle six resource blocks of its symbols.
    constexpr int middle = 72;
    const int first = (width - middle) / 2;
    cfloat pbch[round_up(middle, max_lanes)] = {};
    float pbch_spreads[round_up(middle, max_lanes)] = {};
    std::copy_n(&d_symbols[first], middle, pbch);
    std::copy_n(&d_spreads[first], middle, pbch_spreads);
    const auto soften = HWY_DYNAMIC_DISPATCH(soften_decisions);
    soften(
        d_symbols.data(), d_spreads.data(), width, std::max(bits, 2), qam_unit(std::max(bits, 2)));
    if (bits > 2 && std::count(roles, roles + width, role::pbch)) {
        soften(pbch, pbch_spreads, middle, 2, qam_unit(2));
        std::copy_n(pbch, middle, &d_symbols[first]);
        std::copy_n(pbch_spreads, middle, &d_spreads[first]);
    }
    d_equalizer.spread(symbol, d_symbols.data(), d_sent.data());

    for (int k = 0; k < width; ++k) {
        if (d_weights[k] == 0) {
            d_residuals[k] = 0;
            continue;
        }
        float power = 0;
        d_residuals[k] = received[k];
        for (int at = k; at < ports * width; at += width) {
            d_residuals[k] -= channel[at] * d_sent[at];
            power += std::norm(channel[at]) / ports;
        }
        // With transmit diversity, the other port's error is noise to each filter.
        const float error = mean_error(k);
        d_weights[k] = 1 / (noise + d_spreads[k] * (power + error) + (ports > 1 ? error / 2 : 0));
    }
}

float anchored_ekf::track(
    int symbol, const cfloat* received, float noise, int bits, cfloat* channel)
{
    in_range("symbol", symbol, 0, d_cell.frame_symbols() - 1);
    for (filter_pair& filters : d_filters)
        follow_pilots(filters, symbol, received, noise, channel);
    decide(symbol, received, channel, noise, bits);
    workspace& w = d_work;
    for (filter_pair& filters : d_filters) {
        const cfloat* sent = &d_sent[filters.port * d_cell.subcarriers()];
        for (int k = 0, at = filters.start; k < w.width; ++k, ++at) {
            const cfloat x = d_weights[at] > 0 ? sent[at] : 0;
            const cfloat score = std::conj(x) * d_residuals[at] * d_weights[at];
            w.weights[k] = std::norm(x) * d_weights[at];
            w.scores.re[k] = score.real();
            w.scores.im[k] = score.imag();
        }
        update(filters.copy);
        write_channel(filters, filters.copy, channel);
    }
    return std::accumulate(d_errors.begin(), d_errors.end(), 0.0F) / d_errors.size();
}

} // namespace lte
} // namespace gr::kalmanchan::kernel
#endif
