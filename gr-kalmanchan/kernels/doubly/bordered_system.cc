#include "kernels/doubly/bordered_system.h"

#include "kernels/core/simd_config.h"
#include "kernels/doubly/dense.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/doubly/bordered_system.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/doubly/rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::doubly::HWY_NAMESPACE {

/// overlap = G diag(variance) coupling
void find_overlap(bordered_system& system)
{
    const floats d;
    const band_system& band = system.band;
    const int size = system.size, stride = system.coupling.stride;
    for (int i = 0; i < system.symbols; ++i) {
        const auto deviation = hn::Set(d, std::sqrt(band.variance[system.columns[i]]));
        for (int at = 0; at < size; at += cfloats::lanes) {
            const auto once = load<cfloats>(system.coupling[i] + at).scaled(deviation);
            store(once, system.weighted[i] + at);
            store(once.scaled(deviation), system.by_column[system.columns[i]] + at);
        }
    }
    for (int n = size; n < band.rows; ++n) {
        const const_row_pointer entries = band.columns[n] + (band.width - 1);
        combine<false, false, usual_band>(
            {entries, band.columns.stride - 1, system.by_column[n], stride, band.width},
            size,
            system.overlap[n]);
    }
}

/// Row b of a, less what the band's rows explain of it, and then whitened.
void whiten_border(const bordered_system& system, matrix& a)
{
    const int size = system.size, others = system.band.rows - size;
    for (int b = 0; b < size; ++b)
        combine<true, true>(
            {system.overlap[size] + b, system.overlap.stride, a[size], a.stride, others},
            a.stride,
            a[b]);
    for (int b = size - 1; b >= 0; --b)
        combine<false>({system.whitener[b], 1, a[0], a.stride, b + 1}, a.stride, a[b]);
}

void whiten_border_residual(bordered_system& system)
{
    const int size = system.size;
    const row_pointer residual = system.band.residual[0], explained = system.shared[0];
    combine<true>(
        {residual + size, 1, system.overlap[size], system.overlap.stride, system.band.rows - size},
        size,
        explained);
    for (int b = size - 1; b >= 0; --b) {
        cfloat sum = 0;
        for (int k = 0; k <= b; ++k)
            sum += system.whitener[b][k] * (residual[k] - std::conj(explained[k]));
        residual.set(b, sum);
    }
}

/// `novel` is stored negated, so that adding its product is an elimination.
void match_border(bordered_system& system, float* gains, cfloat* matches)
{
    constexpr int lanes = short_cfloats::lanes;
    const int size = system.size;
    for (int i = 0; i < system.symbols; ++i)
        for (int at = 0; at < size; at += lanes)
            store(load<short_cfloats>(system.unexplained[i] + at)
                      .minus(load<short_cfloats>(system.coupling[i] + at)),
                  system.unexplained[i] + at);
    for (int i = 0; i < system.symbols; ++i) {
        const row_sum<float> terms{
            system.unexplained[i], 1, system.adjoint[0], system.adjoint.stride, size};
        for (int at = 0; at < size; at += lanes) {
            const auto novel = summed<false, short_cfloats, usual_band - 1>(terms, at);
            store(novel, system.novel[i] + at);
            gains[i] += hn::GetLane(hn::SumOfLanes(short_floats(), novel.power()));
            matches[i] -= novel.times(load<short_cfloats>(system.band.residual[0] + at)).sum();
        }
    }
}

void match_border_rows(const bordered_system& system, const matrix& a, matrix& out)
{
    for (int i = 0; i < system.symbols; ++i)
        combine<false, true, usual_band - 1>(
            {system.novel[i], 1, a[0], a.stride, system.size}, a.stride, out[i]);
}

} // namespace gr::kalmanchan::kernel::doubly::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel::doubly {

HWY_EXPORT(find_overlap);
HWY_EXPORT(whiten_border);
HWY_EXPORT(whiten_border_residual);
HWY_EXPORT(match_border);
HWY_EXPORT(match_border_rows);

namespace {

/// Factors own - shared + diag(noise), leaving the factor in `own`, and inverts the factor.
void find_whitener(bordered_system& system)
{
    matrix &lower = system.own, &whitener = system.whitener;
    for (int i = 0; i < system.size; ++i) {
        float left = std::max(lower[i].re[i] - system.shared[i].re[i], 0.0F);
        for (int j = 0; j < i; ++j) {
            cfloat entry = lower[i][j] - system.shared[i][j];
            for (int k = 0; k < j; ++k)
                entry -= lower[i][k] * std::conj(lower[j][k]);
            entry *= whitener[j].re[j];
            lower[i].set(j, entry);
            left -= power(entry);
        }
        const float scale = 1 / std::sqrt(std::max(left, 0.0F) + system.band.noise[i]);
        for (int j = 0; j <= i; ++j) {
            cfloat entry = i == j ? 1 : 0;
            for (int k = j; k < i; ++k)
                entry -= lower[i][k] * whitener[k][j];
            whitener[i].set(j, entry * scale);
            system.adjoint[j].set(i, std::conj(entry) * scale);
        }
    }
}

} // namespace

bordered_system::bordered_system(int most_rows, int width, int size, int most_symbols)
    : band(most_rows, width), size(size), columns(most_symbols), coupling(most_symbols, size),
      weighted(coupling), by_column(most_rows + width, size), overlap(most_rows, size),
      spent(overlap), own(size, size), shared(own), zero(own), whitener(own), adjoint(own),
      unexplained(coupling), novel(coupling)
{
    band.first = size;
}

void bordered_system::factor()
{
    band.factor();
    if (!size)
        return;
    HWY_DYNAMIC_DISPATCH(find_overlap)(*this);
    band.whiten(overlap);
    add_gram(zero, weighted, symbols, size, own);
    add_gram(zero, overlap, band.rows, size, shared);
    find_whitener(*this);
    HWY_DYNAMIC_DISPATCH(whiten_border_residual)(*this);
}

void bordered_system::whiten(matrix& a)
{
    band.whiten(a);
    HWY_DYNAMIC_DISPATCH(whiten_border)(*this, a);
}

void bordered_system::match(float* gains, cfloat* matches)
{
    band.match(columns.data(), symbols, gains, matches);
    if (!size)
        return;
    spent = overlap;
    band.match(columns.data(), symbols, spent, unexplained);
    HWY_DYNAMIC_DISPATCH(match_border)(*this, gains, matches);
}

void bordered_system::match(matrix& whitened, matrix& out) const
{
    band.match(columns.data(), symbols, whitened, out);
    if (size)
        HWY_DYNAMIC_DISPATCH(match_border_rows)(*this, whitened, out);
}

void bordered_system::clear()
{
    for (matrix* part :
         {&band.columns, &band.lower, &band.inverse, &band.solved, &band.residual, &overlap})
        part->clear();
}

} // namespace gr::kalmanchan::kernel::doubly
#endif
