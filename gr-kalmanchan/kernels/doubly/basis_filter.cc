#include "kernels/doubly/basis_filter.h"

#include "kernels/core/simd_config.h"
#include "kernels/doubly/dense.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/doubly/basis_filter.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/doubly/rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::doubly::HWY_NAMESPACE {

/// In one sweep over the columns from `at`: P += conj(step)^T reach, then reach = next_row P.
template <int vectors>
HWY_INLINE void downdate_and_project(row_pointer covariance,
                                     int stride,
                                     int size,
                                     const_row_pointer step,
                                     const_row_pointer next_row,
                                     row_pointer reach)
{
    constexpr int lanes = cfloats::lanes;
    cfloats old[vectors], sums[vectors];
    for (int v = 0; v < vectors; ++v) {
        old[v] = load<cfloats>(reach + v * lanes);
        sums[v] = cfloats::zero();
    }
    for (int i = 0; i < size; ++i, covariance = covariance + stride) {
        const cfloats gain = cfloats::broadcast(step[i]), weight = cfloats::broadcast(next_row[i]);
        for (int v = 0; v < vectors; ++v) {
            auto row = load<cfloats>(covariance + v * lanes);
            row.add_product_conj(old[v], gain);
            store(row, covariance + v * lanes);
            sums[v].add_product(row, weight);
        }
    }
    for (int v = 0; v < vectors; ++v)
        store(sums[v], reach + v * lanes);
}

float update_state(
    basis_state& state, const matrix& rows, const_row_pointer observed, int count, float noise_var)
{
    constexpr int lanes = cfloats::lanes;
    const floats d;
    const int size = state.rank * state.taps, stride = state.covariance.stride;
    const row_pointer mean = state.mean[0], reach = state.scratch[0], step = state.scratch[1];
    const row_pointer covariance = state.covariance[0];
    combine<false>({rows[0], 1, covariance, stride, size}, size, reach);
    float misfit = 0;
    for (int n = 0; n < count; ++n) {
        auto spread = hn::Zero(d);
        cfloats expected = cfloats::zero();
        for (int at = 0; at < size; at += lanes) {
            const auto row = load<cfloats>(rows[n] + at), part = load<cfloats>(reach + at);
            spread = hn::MulAdd(row.re, part.re, hn::MulAdd(row.im, part.im, spread));
            expected.add_product(row, load<cfloats>(mean + at));
        }
        const float precision = 1 / (std::abs(hn::GetLane(hn::SumOfLanes(d, spread))) + noise_var);
        const cfloat innovation = observed[n] - expected.sum();
        misfit += power(innovation) * precision;
        for (int at = 0; at < size; at += lanes) {
            const auto part = load<cfloats>(reach + at);
            auto moved = load<cfloats>(mean + at);
            moved.add_product_conj(cfloats::broadcast(innovation * precision), part);
            store(moved, mean + at);
            store(part.scaled(hn::Set(d, -precision)), step + at);
        }
        const const_row_pointer next = rows[std::min(n + 1, count - 1)];
        int at = 0;
        // One vector alone waits on its own sum, so an odd number starts with three.
        if (const int vectors = (size + lanes - 1) / lanes; vectors > 1 && vectors % 2) {
            downdate_and_project<3>(covariance, stride, size, step, next, reach);
            at = 3 * lanes;
        }
        for (; at + lanes < size; at += 2 * lanes)
            downdate_and_project<2>(covariance + at, stride, size, step, next, reach + at);
        if (at < size)
            downdate_and_project<1>(covariance + at, stride, size, step, next, reach + at);
    }
    return misfit;
}

/// Multiplies by `matrix` the `rank` short vectors that lie `apart`, in place and within the mask.
template <int fixed_rank>
HWY_INLINE void
mix(const float* matrix, int any_rank, hn::Mask<short_floats> mask, float* first, int apart)
{
    const short_floats d;
    const int rank = fixed_rank ? fixed_rank : any_rank;
    hn::Vec<short_floats> old[fixed_rank ? fixed_rank : tap_basis::max_rank];
    for (int i = 0; i < rank; ++i)
        old[i] = hn::LoadU(d, first + i * apart);
    for (int j = 0; j < rank; ++j) {
        auto sum = hn::Zero(d);
        for (int i = 0; i < rank; ++i)
            sum = hn::MulAdd(hn::Set(d, matrix[j * rank + i]), old[i], sum);
        hn::StoreU(hn::IfThenElse(mask, sum, old[j]), d, first + j * apart);
    }
}

/// z = A z and P = A P A^T, tap by tap.
template <int fixed_rank>
HWY_INLINE void transform_state(basis_state& state, const float* matrix)
{
    constexpr int lanes = short_cfloats::lanes;
    const short_floats d;
    const int rank = state.rank, taps = state.taps, stride = state.covariance.stride;
    for (float* plane : {state.covariance.re.data(), state.covariance.im.data()}) {
        for (int at = 0; at < taps * stride; at += lanes)
            mix<fixed_rank>(matrix, rank, hn::FirstN(d, lanes), plane + at, taps * stride);
        for (int at = 0; at < taps; at += lanes)
            for (int row = 0; row < rank * taps; ++row)
                mix<fixed_rank>(
                    matrix, rank, hn::FirstN(d, taps - at), plane + row * stride + at, taps);
    }
    for (float* plane : {state.mean.re.data(), state.mean.im.data()})
        for (int at = 0; at < taps; at += lanes)
            mix<fixed_rank>(matrix, rank, hn::FirstN(d, taps - at), plane + at, taps);
}

void advance_state(basis_state& state, const float* matrix)
{
    // The sub-frame smoother comes here every few samples, with three basis functions.
    state.rank == 3 ? transform_state<3>(state, matrix) : transform_state<0>(state, matrix);
}

/// Each store runs over into what the next one writes, and the last leaves zeros.
void design_rows(const tap_basis& model,
                 const float* amplitudes,
                 const_row_pointer reversed,
                 int count,
                 int rank,
                 matrix& rows)
{
    const short_floats d;
    const int taps = model.taps();
    for (int n = 0; n < count; ++n) {
        const float* basis = model.basis.data() + n * model.rank;
        const const_row_pointer sent = reversed + (count - 1 - n);
        const row_pointer row = rows[n];
        for (int i = 0; i < rank; ++i)
            for (int at = 0; at < taps; at += short_cfloats::lanes)
                store(load<short_cfloats>(sent + at).scaled(
                          hn::Mul(hn::LoadU(d, amplitudes + at), hn::Set(d, basis[i]))),
                      row + (i * taps + at));
    }
}

} // namespace gr::kalmanchan::kernel::doubly::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel::doubly {

HWY_EXPORT(update_state);
HWY_EXPORT(advance_state);
HWY_EXPORT(design_rows);

tap_basis basis_of(const basis_model& model, std::vector<float> amplitudes)
{
    const size_t rank = in_range("the rank of the basis", model.rank, 1, tap_basis::max_rank);
    require(!model.basis.empty() && model.basis.size() % rank == 0,
            "the basis must have `rank` values for each sample");
    require(!amplitudes.empty(), "a model needs at least one tap");
    const int length = model.basis.size() / rank;
    return {length, model.rank, model.basis, std::move(amplitudes)};
}

basis_transition transition_of(const basis_model& model)
{
    const size_t size = static_cast<size_t>(model.rank) * model.rank;
    require(model.transition.size() == size && model.drive.size() == size,
            "the transition and the drive must be `rank` by `rank`");
    return {model.transition, model.drive};
}

basis_state::basis_state(int rank, int taps)
    : rank(in_range("the rank of the basis", rank, 1, tap_basis::max_rank)), taps(taps),
      mean(1, in_range("taps times the rank of the basis", rank * taps, 1, tap_basis::max_states)),
      covariance(rank * taps, rank * taps), scratch(2, rank * taps)
{
    reset();
}

void basis_state::reset()
{
    mean.clear();
    covariance.clear();
    for (int i = 0; i < rank * taps; ++i)
        covariance[i].re[i] = 1;
}

float basis_state::update(const matrix& rows,
                          const_row_pointer observed,
                          int count,
                          float noise_var)
{
    return HWY_DYNAMIC_DISPATCH(update_state)(*this, rows, observed, count, noise_var);
}

void basis_state::advance(const basis_transition& transition)
{
    HWY_DYNAMIC_DISPATCH(advance_state)(*this, transition.matrix.data());
    for (int i = 0; i < rank; ++i)
        for (int j = 0; j < rank; ++j)
            for (int d = 0; d < taps; ++d)
                covariance[i * taps + d].re[j * taps + d] += transition.drive[i * rank + j];
}

void basis_state::make_hermitian()
{
    // A slightly larger diagonal keeps rounding from making the covariance indefinite.
    constexpr float margin = 1 + 2.5e-7F;
    for (int i = 0; i < rank * taps; ++i) {
        const row_pointer row = covariance[i], column = covariance[0] + i;
        for (int j = 0; j < i; ++j)
            row.set(j, std::conj(column[j * covariance.stride]));
        row.set(i, std::abs(row.re[i]) * margin);
    }
}

basis_expansion::basis_expansion(tap_basis model)
    : d_model(std::move(model)), d_amplitudes(d_model.taps() + max_lanes),
      d_reversed(1, d_model.length + d_model.taps()), d_scaled(d_model.states() + max_lanes)
{
    std::copy(d_model.amplitudes.begin(), d_model.amplitudes.end(), d_amplitudes.begin());
}

void basis_expansion::design(const cfloat* sent, int count, int rank, matrix& rows)
{
    const row_pointer reversed = d_reversed[0];
    for (int n = 0; n < count + d_model.taps() - 1; ++n)
        reversed.set(n, sent[count - 1 - n]);
    HWY_DYNAMIC_DISPATCH(design_rows)(d_model, d_amplitudes.data(), reversed, count, rank, rows);
}

void basis_expansion::expand(const_row_pointer coefficients, int count, cfloat* taps)
{
    const int width = d_model.taps();
    for (int i = 0; i < d_model.rank; ++i)
        for (int d = 0; d < width; ++d)
            d_scaled[i * width + d] = coefficients[i * width + d] * d_amplitudes[d];
    real_product({d_model.basis.data(), d_model.rank},
                 {reinterpret_cast<const float*>(d_scaled.data()), 2 * width},
                 count,
                 d_model.rank,
                 2 * width,
                 {reinterpret_cast<float*>(taps), 2 * width});
}

} // namespace gr::kalmanchan::kernel::doubly
#endif
