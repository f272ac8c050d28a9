#include "kernels/doubly/joint_equalizer.h"

namespace gr::kalmanchan::kernel::doubly {

joint_equalizer::joint_equalizer(const tap_basis& model, int rank, int most_symbols)
    : expansion(model), predicted(model.taps(), model.length), taps(model.taps(), model.length),
      d_rank(in_range("the rank of a pass", rank, 1, model.rank)), d_size(rank * model.taps()),
      d_functions(model.rank * predicted.stride), d_products(rank * rank * predicted.stride),
      d_weights(model.states() * model.rank), d_forms(most_symbols), d_shares(most_symbols),
      d_dots(most_symbols), d_rows(model.length, d_size), d_all_rows(model.length, model.states()),
      d_row_scratch(model.length + 1, model.states()), d_matched(most_symbols, d_size),
      d_precision(d_size, d_size), d_covariance(d_precision), d_pivots(invert_scratch_rows, d_size),
      d_conjugate(1, model.length), d_projection(1, d_size), d_shift(1, model.states())
{
    for (int n = 0; n < model.length; ++n) {
        const float* basis = &model.basis[n * model.rank];
        for (int i = 0; i < model.rank; ++i)
            d_functions[i * predicted.stride + n] = basis[i];
        for (int i = 0, pair = 0; i < rank; ++i)
            for (int j = 0; j <= i; ++j, ++pair)
                d_products[pair * predicted.stride + n] = (i == j ? 1 : 2) * basis[i] * basis[j];
    }
}

void joint_equalizer::expand_mean(const basis_state& state, int count, matrix& out)
{
    const tap_basis& model = expansion.model();
    const auto expand = [&](const float* mean, const float* shift, float sign, float* plane) {
        for (int d = 0; d < state.taps; ++d)
            for (int i = 0, at = d; i < model.rank; ++i, at += state.taps)
                d_weights[d * model.rank + i] = model.amplitudes[d] * (mean[at] + sign * shift[at]);
        real_product({d_weights.data(), model.rank},
                     {d_functions.data(), out.stride},
                     state.taps,
                     model.rank,
                     round_up(count, max_lanes),
                     {plane, out.stride});
    };
    expand(state.mean.re.data(), d_shift.re.data(), 1, out.re.data());
    expand(state.mean.im.data(), d_shift.im.data(), -1, out.im.data());
}

void joint_equalizer::expand_error(const matrix& covariance, int count)
{
    const std::vector<float>& amplitudes = expansion.model().amplitudes;
    const int tap_count = amplitudes.size(), pairs = d_rank * (d_rank + 1) / 2;
    float* weight = d_weights.data();
    for (int d = 0; d < tap_count; ++d)
        for (int i = 0; i < d_rank; ++i)
            for (int j = 0; j <= i; ++j)
                *weight++ = amplitudes[d] * amplitudes[d] *
                            covariance[i * tap_count + d].re[j * tap_count + d];
    real_product({d_weights.data(), pairs},
                 {d_products.data(), predicted.stride},
                 tap_count,
                 pairs,
                 round_up(count, max_lanes),
                 {taps.error.data(), predicted.stride});
    for (float& error : taps.error)
        error = std::abs(error);
}

float joint_equalizer::predict(const basis_state& state, int count)
{
    d_shift.clear();
    expand_mean(state, count, predicted);
    taps.mean = predicted;
    expand_error(state.covariance, count);
    d_has_precision = false;
    float total = 0;
    for (int d = 0; d < state.taps; ++d)
        for (int n = 0; n < count; ++n)
            total += taps.error[d * predicted.stride + n];
    return total / count;
}

void joint_equalizer::estimate(const basis_state& state, frame_view& view)
{
    if (!d_has_precision) {
        for (int i = 0; i < d_size; ++i) {
            std::copy_n(state.covariance[i].re, d_size, d_precision[i].re);
            std::copy_n(state.covariance[i].im, d_size, d_precision[i].im);
            d_precision[i].re[i] *= 1 + 1e-4F; // bounds the condition number for single precision
        }
        invert(d_precision, d_size, d_pivots);
        d_has_precision = true;
    }
    const int count = view.samples();
    expansion.design(view.sent(), count, d_rank, d_rows);
    view.whiten(d_rows, d_row_scratch);
    add_gram(d_precision, d_rows, count, d_size, d_covariance);
    invert(d_covariance, d_size, d_pivots);

    for (int n = 0; n < count; ++n)
        d_conjugate[0].set(n, std::conj(view.system.band.residual[0][n]));
    product(d_conjugate, d_rows, 1, count, d_projection);
    product(d_projection, d_covariance, 1, d_size, d_shift);
    expand_mean(state, count, taps.mean);
    expand_error(d_covariance, count);
}

void joint_equalizer::match(frame_view& view, float* gains, cfloat* matches)
{
    const int count = view.system.symbols;
    view.system.match(gains, matches);
    view.system.match(d_rows, d_matched);
    quadratic_forms(
        d_matched, count, d_covariance, d_size, d_shift[0], d_forms.data(), d_dots.data());
    for (int i = 0; i < count; ++i) {
        d_shares[i] = std::max(1e-3F, 1 - d_forms[i] / gains[i]);
        gains[i] *= d_shares[i];
        matches[i] -= d_dots[i];
    }
}

void joint_equalizer::match_as_before(frame_view& view, float* gains, cfloat* matches)
{
    subtract_dots(d_rows, view.samples(), d_size, d_shift[0], view.system.band.residual[0]);
    view.system.match(gains, matches);
    for (int i = 0; i < view.system.symbols; ++i)
        gains[i] *= d_shares[i];
}

float joint_equalizer::commit(basis_state& state, frame_view& view)
{
    const int count = view.samples();
    expansion.design(view.sent(), count, state.rank, d_all_rows);
    view.whiten(d_all_rows, d_row_scratch);
    // The residual is relative to the prediction, so the filter finds the change of the mean.
    std::swap(state.mean, d_shift);
    state.mean.clear();
    const float misfit = state.update(d_all_rows, view.system.band.residual[0], count, 1);
    for (int i = 0; i < state.rank * state.taps; ++i)
        state.mean[0].set(i, state.mean[0][i] + d_shift[0][i]);
    if (!std::isfinite(misfit))
        for (matrix* spoilt : {&d_rows, &d_all_rows, &d_precision, &d_covariance, &state.scratch})
            spoilt->clear();
    return misfit;
}

} // namespace gr::kalmanchan::kernel::doubly
