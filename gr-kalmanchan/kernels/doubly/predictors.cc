#include "kernels/doubly/predictors.h"

#include "kernels/core/simd_config.h"
#include "kernels/doubly/dense.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/doubly/predictors.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/doubly/rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::doubly::HWY_NAMESPACE {

/// out[i] = sum_k step[i][k] in[k], entry by entry. It writes up to a vector too far.
void step_taps(const float* step, const float* in, int rows, int inner, int width, float* out)
{
    const floats d;
    for (int i = 0; i < rows; ++i, step += inner * width) {
        for (int at = 0; at < width; at += cfloats::lanes) {
            auto sum = hn::Zero(d);
            for (int k = at; k < inner * width; k += width)
                sum = hn::MulAdd(hn::LoadU(d, step + k), hn::LoadU(d, in + k), sum);
            hn::StoreU(sum, d, out + i * width + at);
        }
    }
}

/// Factors the window's covariance as U^H U, which turns the column of received samples y that
/// stands beside it into U^-H y. Below the diagonal, `upper` is left with rubbish.
void factor_window(wiener_predictor::window& window)
{
    constexpr int lanes = cdoubles::lanes, vectors = 2;
    const doubles d;
    const int length = window.length, taps = window.tap_powers.size();
    const double* correlation = window.correlation.data() + length + max_lanes;
    const auto sent = window.sent[0] + (taps - 1), scaled = window.weights[0];
    auto& upper = window.upper;
    for (int i = 0; i < length; ++i) {
        for (int tap = 0; tap < taps; ++tap)
            scaled.set(tap, sent[i - tap] * window.tap_powers[tap]);
        const int first = i / (vectors * lanes) * vectors * lanes;
        for (int at = first; at <= length; at += vectors * lanes) {
            cdoubles signal[vectors], earlier[vectors];

            accumulate<true>(row_sum<double>{scaled, 1, sent, -1, taps}, at, signal);
            accumulate<true>(row_sum<double>{upper[0] + i, upper.stride, upper[0], upper.stride, i},
                             at,
                             earlier);
            for (int v = 0, j = at; v < vectors; ++v, j += lanes) {
                auto entry = load<cdoubles>(window.clutter[i] + j).minus(earlier[v]);
                const auto inside = hn::FirstN(d, std::max(length - j, 0));
                entry.add_scaled(signal[v].conj(),
                                 hn::IfThenElseZero(inside, hn::LoadU(d, correlation + j - i)));
                store(entry, upper[i] + j);
            }
        }
        const auto scale = hn::Set(d, 1 / std::sqrt(upper[i].re[i]));
        for (int at = first; at <= length; at += lanes)
            store(load<cdoubles>(upper[i] + at).scaled(scale), upper[i] + at);
    }
}

void estimate_last_frame(wiener_predictor::window& window, cfloat* out)
{
    constexpr int lanes = cdoubles::lanes;
    factor_window(window);
    const int length = window.length, taps = window.tap_powers.size();
    window.weights.clear();
    const auto weights = window.weights[0], matched = window.weights[1];
    for (int i = length - 1; i >= 0; --i) {
        cdoubles sum = cdoubles::zero();
        for (int at = i / lanes * lanes; at < length; at += lanes)
            sum.add_product(load<cdoubles>(window.upper[i] + at), load<cdoubles>(weights + at));
        weights.set(i, (window.upper[i][length] - sum.sum()) / window.upper[i].re[i]);
    }
    const double* correlation =
        window.correlation.data() + 2 * length + max_lanes - window.frame_len;
    for (int tap = 0; tap < taps; ++tap) {
        const auto sent = window.sent[0] + (taps - 1 - tap);
        for (int j = 0; j < length; ++j)
            matched.set(j, weights[j] * std::conj(sent[j]) * window.tap_powers[tap]);
        for (int at = 0; at < window.frame_len; at += lanes) {
            cdoubles sum = cdoubles::zero();
            for (int j = 0; j < length; ++j)
                sum.add_scaled(cdoubles::broadcast(matched[j]),
                               hn::LoadU(doubles(), correlation + at - j));
            cdouble values[lanes];
            sum.store(values);
            for (int n = at; n < std::min(at + lanes, window.frame_len); ++n)
                out[n * taps + tap] = cfloat(values[n - at]);
        }
    }
}

} // namespace gr::kalmanchan::kernel::doubly::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel::doubly {

HWY_EXPORT(step_taps);
HWY_EXPORT(estimate_last_frame);

subframe_smoother::subframe_smoother(const tap_basis& model,
                                     basis_transition transition,
                                     int frame_len,
                                     float noise_var)
    : d_state(model.rank, model.taps()), d_expansion(model), d_transition(std::move(transition)),
      d_frame_len(frame_len), d_noise_var(noise_var), d_sent(model.taps() - 1 + frame_len),
      d_rows(model.length, model.states()), d_received(1, model.length)
{
    require(frame_len % model.length == 0, "subframe_len must divide the frame length");
}

void subframe_smoother::smooth(const cfloat* received, const cfloat* sent, cfloat* taps)
{
    const int length = d_expansion.model().length, history = d_state.taps - 1;
    std::copy(d_sent.end() - history, d_sent.end(), d_sent.begin());
    std::copy_n(sent, d_frame_len, d_sent.begin() + history);
    for (int start = 0; start < d_frame_len; start += length) {
        d_expansion.design(d_sent.data() + history + start, length, d_state.rank, d_rows);
        for (int n = 0; n < length; ++n)
            d_received[0].set(n, received[start + n]);
        if (!std::isfinite(d_state.update(d_rows, d_received[0], length, d_noise_var)))
            d_state.reset();
        if (taps)
            d_expansion.expand(d_state.mean[0], length, taps + start * d_state.taps);
        d_state.advance(d_transition);
    }
    d_state.make_hermitian();
}

kalman_predictor::kalman_predictor(const tap_basis& model,
                                   const basis_transition& transition,
                                   float noise_var,
                                   int rows,
                                   matrix whitener,
                                   matrix pilot_rows)
    : subframe_smoother(model, transition, model.length, noise_var),
      d_count(in_range("the number of pilot rows", rows, 1, model.length)),
      d_whitener(std::move(whitener)), d_pilot_rows(std::move(pilot_rows)), d_pilots(1, rows),
      d_whitened(1, rows), d_trial(d_state)
{
}

void kalman_predictor::predict(const cfloat* received, cfloat* taps)
{
    for (int n = 0; n < d_count; ++n)
        d_pilots[0].set(n, received[frame_len() - d_count + n]);
    product(d_pilots, d_whitener, 1, d_count, d_whitened);
    // On a copy, or the pilots would count twice once learn() brings the whole frame.
    d_trial = d_state;
    d_trial.update(d_pilot_rows, d_whitened[0], d_count, 1);
    d_expansion.expand(d_trial.mean[0], frame_len(), taps);
}

linear_predictor::linear_predictor(design matrices)
    : d_design(std::move(matrices)),
      d_state(2 * d_design.taps * (d_design.states + d_design.features) + max_lanes),
      d_next(d_state.size()), d_surprise(2 * d_design.observed),
      d_smoothed(2 * d_design.taps * d_design.frame_len + max_lanes)
{
    for (auto* read_too_far : {&d_design.expected, &d_design.gain, &d_design.step})
        read_too_far->resize(read_too_far->size() + max_lanes);
}

void linear_predictor::predict(const cfloat* received, cfloat* taps)
{
    const design& m = d_design;
    const int width = 2 * m.taps, seen = 2 * m.observed, all = m.states * width;
    const auto* pilots = reinterpret_cast<const float*>(received + m.frame_len - m.observed);
    real_product({d_state.data(), 0},
                 {m.expected.data(), seen},
                 1,
                 m.rank * width,
                 seen,
                 {d_surprise.data(), 0});
    for (int i = 0; i < seen; ++i)
        d_surprise[i] = pilots[i] - d_surprise[i];
    real_product({d_surprise.data(), 0}, {m.gain.data(), all}, 1, seen, all, {d_next.data(), 0});
    for (int i = 0; i < all; ++i)
        d_state[i] += d_next[i];
    real_product({m.basis.data(), m.rank},
                 {d_state.data(), width},
                 m.frame_len,
                 m.rank,
                 width,
                 {reinterpret_cast<float*>(taps), width});
}

void linear_predictor::learn(const cfloat* /*received*/, const cfloat* smoothed_taps)
{
    const design& m = d_design;
    const int width = 2 * m.taps;
    std::copy_n(
        reinterpret_cast<const float*>(smoothed_taps), m.frame_len * width, d_smoothed.begin());
    real_product({m.analysis.data(), m.frame_len},
                 {d_smoothed.data(), width},
                 m.features,
                 m.frame_len,
                 width,
                 {d_state.data() + m.states * width, width});
    HWY_DYNAMIC_DISPATCH(step_taps)
    (m.step.data(), d_state.data(), m.states, m.states + m.features, width, d_next.data());
    std::swap(d_state, d_next);
    if (!std::isfinite(d_state[0]))
        std::fill(d_state.begin(), d_state.end(), 0);
}

wiener_predictor::wiener_predictor(const std::vector<cdouble>& pilots,
                                   std::vector<double> tap_powers,
                                   const std::vector<double>& correlation,
                                   const cdouble* clutter)
{
    window& w = d_window;
    const int length = correlation.size(), taps = tap_powers.size();
    w.frame_len = in_range("the frame length", pilots.size(), taps, length);
    w.length = length;
    w.tap_powers = std::move(tap_powers);
    w.correlation.resize(2 * (length + max_lanes) + 1);
    for (int lag = 1 - length; lag < length; ++lag)
        w.correlation[length + max_lanes + lag] = correlation[std::abs(lag)];
    w.sent = basic_matrix<double>(1, taps + length + max_lanes);
    w.clutter = w.upper = basic_matrix<double>(length, length + 1);
    w.weights = basic_matrix<double>(2, length);
    for (int n = 0; n < w.frame_len; ++n)
        w.sent[0].set(taps - 1 + length - w.frame_len + n, pilots[n]);
    for (int i = 0; i < length; ++i)
        for (int j = 0; j < length; ++j)
            w.clutter[i].set(j, clutter[i * length + j]);
}

void wiener_predictor::predict(const cfloat* received, cfloat* taps)
{
    window& w = d_window;
    const int past = w.length - w.frame_len;
    for (int i = 0; i < w.length; ++i)
        w.clutter[i].set(w.length,
                         i < past ? w.clutter[i + w.frame_len][w.length]
                                  : cdouble(received[i - past]));
    HWY_DYNAMIC_DISPATCH(estimate_last_frame)(w, taps);
}

void wiener_predictor::learn(const cfloat* /*received*/, const cfloat* sent)
{
    const auto known = d_window.sent[0];
    const int length = d_window.frame_len, kept = taps() - 1 + d_window.length - 2 * length;
    for (int i = 0; i < kept + length; ++i)
        known.set(i, i < kept ? known[i + length] : cdouble(sent[i - kept]));
}

} // namespace gr::kalmanchan::kernel::doubly
#endif
