#include "kernels/ofdm/joint_update.h"

#include "kernels/core/simd_config.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/ofdm/joint_update.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/core/complex_simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {
namespace {

using workspace = ofdm::joint_update::workspace;

/// Rows of G that are summed at once, in registers.
constexpr int rows_at_once = 4;
/// Of the diagonal: more than the rounding of G's sums, so that it stays positive.
constexpr float loading = 2e-6F;

cfloat element(const planar_vector<float>& matrix, int at)
{
    return {matrix.re[at], matrix.im[at]};
}

/// conj(M x) for a Hermitian M, a vector of its columns at a time.
cfloats conjugate_product(
    const planar_vector<float>& matrix, int modes, int stride, int column, const cfloat* x)
{
    cfloats sum = cfloats::zero();
    for (int i = 0; i < modes; ++i)
        sum.add_product_conj(cfloats::load(matrix, i * stride + column), cfloats::broadcast(x[i]));
    return sum;
}

/// Gauss and Jordan's elimination, in place. A positive matrix needs no search for pivots.
void invert(planar_vector<float>& matrix, int size, int stride)
{
    const floats d;
    for (int pivot = 0; pivot < size; ++pivot) {
        // What the identity adds cannot be taken from a pivot, unless by rounding.
        const auto scale = hn::Set(d, 1 / std::max(matrix.re[pivot * stride + pivot], 1.0F));
        cfloat factors[ofdm::mode_basis::max_modes];
        for (int i = 0; i < size; ++i)
            factors[i] = -element(matrix, i * stride + pivot);
        for (int column = 0; column < size; column += cfloats::lanes) {
            const auto at_pivot = hn::Eq(hn::Iota(d, column), hn::Set(d, pivot));
            const cfloats old = cfloats::load(matrix, pivot * stride + column);
            const cfloats row = cfloats{hn::IfThenElse(at_pivot, hn::Set(d, 1), old.re),
                                        hn::IfThenZeroElse(at_pivot, old.im)}
                                    .scaled(scale);
            for (int i = 0; i < size; ++i) {
                cfloats other = cfloats::load(matrix, i * stride + column);
                other = {hn::IfThenZeroElse(at_pivot, other.re),
                         hn::IfThenZeroElse(at_pivot, other.im)};
                other.add_product(cfloats::broadcast(factors[i]), row);
                other.store(matrix, i * stride + column);
            }
            row.store(matrix, pivot * stride + column);
        }
    }
}

} // namespace

void gather_evidence(workspace& w,
                     const int* places,
                     int count,
                     int first,
                     const float* weights,
                     const cfloat* weighted_channel)
{
    const int stride = w.stride;
    for (int column = 0; column < w.modes; column += cfloats::lanes) {
        // Only the rows down to the diagonal; the others are their mirror images.
        const int rows = std::min(w.modes, column + cfloats::lanes);
        for (int top = 0; top < rows; top += rows_at_once) {
            cfloats sums[rows_at_once];
            for (cfloats& sum : sums)
                sum = cfloats::zero();
            cfloats b = cfloats::zero();
            for (int n = 0; n < count; ++n) {
                const int k = places[n], at = (k - first) * stride;
                const cfloats modes = cfloats::load(w.by_carrier, at + column);
                const cfloats part = modes.scaled(hn::Set(floats(), weights[k]));
                if (top == 0)
                    b.add_product_conj(modes, cfloats::broadcast(weighted_channel[k]));
                for (int u = 0; u < rows_at_once; ++u)
                    sums[u].add_product_conj(
                        part, cfloats::broadcast(element(w.by_carrier, at + top + u)));
            }
            if (top == 0)
                b.store(w.sums, stride * stride + column);
            for (int u = 0; u < rows_at_once; ++u)
                sums[u].store(w.sums, (top + u) * stride + column);
        }
    }
    for (int i = cfloats::lanes; i < w.modes; ++i) {
        for (int j = 0; j < i - i % cfloats::lanes; ++j) {
            w.sums.re[i * stride + j] = w.sums.re[j * stride + i];
            w.sums.im[i * stride + j] = -w.sums.im[j * stride + i];
        }
    }
}

void expect_evidence(workspace& w, const cfloat* predicted)
{
    for (int column = 0; column < w.modes; column += cfloats::lanes)
        conjugate_product(w.sums, w.modes, w.stride, column, predicted).store(w.expected, column);
}

/// With D the prior's deviations, the posterior covariance is D (I + D G D)^-1 D. `steps` holds
/// D (b - G predicted), and then that inverse times it.
void solve_jointly(workspace& w, cfloat* steps)
{
    const floats d;
    for (int i = 0; i < w.modes; ++i) {
        for (int column = 0; column < w.modes; column += cfloats::lanes) {
            const auto scale =
                hn::Mul(hn::Load(d, &w.deviations[column]), hn::Set(d, w.deviations[i]));
            cfloats::load(w.sums, i * w.stride + column)
                .scaled(scale)
                .store(w.inverse, i * w.stride + column);
        }
        float& diagonal = w.inverse.re[i * w.stride + i];
        diagonal = 1 + diagonal * (1 + loading);
    }
    invert(w.inverse, w.modes, w.stride);
    cfloat found[ofdm::mode_basis::max_modes + max_lanes];
    for (int column = 0; column < w.modes; column += cfloats::lanes)
        conjugate_product(w.inverse, w.modes, w.stride, column, steps).conj().store(found + column);
    std::copy_n(found, w.modes, steps);
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(gather_evidence);
HWY_EXPORT(expect_evidence);
HWY_EXPORT(solve_jointly);

namespace ofdm {

void joint_update::set_basis(const mode_basis& basis)
{
    workspace& w = d_work;
    w.modes = basis.modes();
    w.stride = round_up(w.modes, max_lanes);
    const auto clear = [&](planar_vector<float>& matrix, int rows) {
        matrix.re.assign(rows * w.stride, 0);
        matrix.im.assign(rows * w.stride, 0);
    };
    clear(w.by_carrier, basis.width());
    clear(w.sums, w.stride + 1);
    clear(w.inverse, w.modes);
    clear(w.expected, 1);
    w.deviations.assign(w.stride, 0);
    for (int k = 0; k < basis.width(); ++k) {
        for (int mode = 0; mode < w.modes; ++mode) {
            w.by_carrier.re[k * w.stride + mode] = basis.at(mode, k).real();
            w.by_carrier.im[k * w.stride + mode] = basis.at(mode, k).imag();
        }
    }
}

void joint_update::gather(
    const int* places, int count, int first, const float* weights, const cfloat* weighted_channel)
{
    HWY_DYNAMIC_DISPATCH(gather_evidence)(d_work, places, count, first, weights, weighted_channel);
}

joint_update::agreement joint_update::compare(const cfloat* predicted)
{
    const workspace& w = d_work;
    HWY_DYNAMIC_DISPATCH(expect_evidence)(d_work, predicted);
    agreement found{};
    for (int mode = 0, b = w.stride * w.stride; mode < w.modes; ++mode, ++b) {
        found.match += std::conj(predicted[mode] * cfloat(w.sums.re[b], w.sums.im[b]));
        found.energy += (predicted[mode] * cfloat(w.expected.re[mode], w.expected.im[mode])).real();
    }
    return found;
}

void joint_update::solve(
    const cfloat* predicted, const float* prior, cfloat turn, cfloat* mean, float* posterior)
{
    workspace& w = d_work;
    for (int mode = 0, b = w.stride * w.stride; mode < w.modes; ++mode, ++b) {
        w.deviations[mode] = std::sqrt(prior[mode]);
        mean[mode] = w.deviations[mode] * (cfloat(w.sums.re[b], -w.sums.im[b]) * turn -
                                           cfloat(w.expected.re[mode], -w.expected.im[mode]));
    }
    HWY_DYNAMIC_DISPATCH(solve_jointly)(w, mean);
    for (int mode = 0; mode < w.modes; ++mode) {
        mean[mode] = predicted[mode] + w.deviations[mode] * mean[mode];
        posterior[mode] = prior[mode] * w.inverse.re[mode * w.stride + mode];
    }
}

} // namespace ofdm
} // namespace gr::kalmanchan::kernel
#endif
