#include "kernels/doubly/band_system.h"

#include "kernels/core/simd_config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/doubly/band_system.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/doubly/rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::doubly::HWY_NAMESPACE {

/// Row n of L up to its diagonal, as weights for the rows before row n of another matrix.
HWY_INLINE row_sum<float>
earlier_rows(const band_system& band, int n, const_row_pointer row_n, std::ptrdiff_t stride)
{
    const int count = std::min(n, band.width - 1);
    return {band.lower[band.width + n - count] + count,
            band.lower.stride - 1,
            row_n + -count * stride,
            stride,
            count};
}

/// Column n of L below its diagonal, as weights for the rows after row n, the last first.
HWY_INLINE row_sum<float>
later_rows(const band_system& band, int n, const_row_pointer row_n, std::ptrdiff_t stride)
{
    const int count = std::min(band.rows - 1 - n, band.width - 1);
    return {band.lower[band.width + n] + count, -1, row_n + count * stride, -stride, count};
}

/// At most `count` of them.
HWY_INLINE row_sum<float> last_terms(const row_sum<float>& terms, int count)
{
    const int skipped = std::max(terms.count - count, 0);
    return {terms.weights + skipped * terms.weight_step,
            terms.weight_step,
            terms.rows + skipped * terms.row_step,
            terms.row_step,
            terms.count - skipped};
}

template <bool conjugate>
HWY_INLINE cfloat scalar_sum(const row_sum<float>& terms)
{
    cfloat sum = 0;
    for (int k = 0; k < terms.count; ++k) {
        const cfloat weight = terms.weights[k * terms.weight_step];
        sum += (conjugate ? std::conj(weight) : weight) * terms.rows[k * terms.row_step];
    }
    return sum;
}

template <class D>
HWY_INLINE void factor_with(D d, band_system& band)
{
    using Vector = complex_vector<D>;
    const int width = band.width;
    const row_pointer residual = band.residual[0];
    for (int n = band.first; n < band.rows; ++n) {
        row_sum<float> earlier = earlier_rows(band, n, residual + n, 1);
        const cfloat explained = scalar_sum<false>(earlier);
        earlier.rows = earlier.weights;
        earlier.row_step = earlier.weight_step;
        float scale = 0;
        for (int at = 0; at < width; at += Vector::lanes) {
            Vector sum = Vector::zero();
            // Only these columns of G, and of L, reach as far as row n + at.
            const_row_pointer entry = band.columns[n + at] + (width - 1 - at);
            for (int k = at; k < width; ++k, entry = entry + (band.columns.stride - 1))
                sum.add_product_conj(
                    load<Vector>(entry + at).scaled(hn::Set(d, band.variance[n + k])),
                    Vector::broadcast(entry[0]));
            sum = sum.minus(
                summed<true, Vector, usual_band - 1>(last_terms(earlier, width - 1 - at), at));
            if (at == 0) {
                // The floor only catches rounding.
                const float noise = band.noise[n];
                scale = 1 / std::sqrt(std::max(hn::GetLane(sum.re) + noise, 0.1F * noise));
            }
            const auto next_row = hn::Eq(hn::Iota(d, at), hn::Set(d, 1));
            sum.re = hn::Add(sum.re, hn::IfThenElseZero(next_row, hn::Set(d, band.noise_link[n])));
            store(sum.scaled(hn::Set(d, scale)), band.lower[width + n] + at);
        }
        band.inverse_diagonal[n] = scale;
        residual.set(n, (residual[n] - explained) * scale);
    }
}

void factor_band(band_system& band)
{
    if (band.width > usual_band)
        return factor_with(floats(), band);
    factor_with(short_floats(), band);
}

/// Substitution in the `tile` rows that follow on from the terms of the first, which is `out`. Each
/// row's weights lie `apart` from the last one's, and are zero beyond the band.
template <bool conjugate>
HWY_INLINE void substitute_tile(const row_sum<float>& terms,
                                std::ptrdiff_t apart,
                                const float* scale,
                                int scale_step,
                                int width,
                                row_pointer out)
{
    const const_row_pointer within = terms.weights + terms.count * terms.weight_step;
    for (int at = 0; at < width; at += cfloats::lanes) {
        cfloats sums[tile];
        clear(sums);
        accumulate_tile<conjugate>(terms, apart, sums, at);
        for (int j = 0; j < tile; ++j) {
            const row_pointer to = out + (j * terms.row_step + at);
            const auto row =
                load<cfloats>(to).minus(sums[j]).scaled(hn::Set(floats(), scale[j * scale_step]));
            store(row, to);
            for (int i = j + 1; i < tile; ++i)
                add_weighted<conjugate>(sums[i], row, within[j * terms.weight_step + i * apart]);
        }
    }
}

void whiten_rows(const band_system& band, matrix& a)
{
    int n = band.first;
    for (; n + tile <= band.rows; n += tile)
        substitute_tile<false>(
            earlier_rows(band, n, a[n], a.stride), 1, &band.inverse_diagonal[n], 1, a.stride, a[n]);
    for (; n < band.rows; ++n)
        combine<false, true, usual_band - 1>(
            earlier_rows(band, n, a[n], a.stride), a.stride, a[n], band.inverse_diagonal[n]);
}

/// Takahashi's recursion gives the band of B^-1 without the rest of it. Also finds B^-1 r.
template <class D>
HWY_INLINE void invert_with(D d, band_system& band)
{
    using Vector = complex_vector<D>;
    const int width = band.width, stride = band.inverse.stride;
    const row_pointer solved = band.solved[0] + width;
    for (int n = band.rows - 1; n >= band.first; --n) {
        const float scale = band.inverse_diagonal[n];
        const cfloat known = scalar_sum<true>(later_rows(band, n, solved + n, 1));
        solved.set(n, (band.residual[0][n] - known) * scale);

        const row_pointer diagonal = band.inverse[width + n] + (width - 1);
        const row_sum<float> later = later_rows(band, n, diagonal + 1, stride - 1);
        auto overlap = hn::Zero(d);
        for (int at = 0; at < width - 1; at += Vector::lanes) {
            const auto in_band = hn::FirstN(d, width - 1 - at);
            const auto entries = summed<true, Vector, usual_band - 1>(later, at).scaled(
                hn::IfThenElseZero(in_band, hn::Set(d, -scale)));
            const auto column = load<Vector>(band.lower[width + n] + (1 + at));
            overlap =
                hn::MulAdd(entries.re, column.re, hn::NegMulAdd(entries.im, column.im, overlap));
            store(entries, diagonal + (1 + at));
        }
        diagonal.re[0] = scale * (scale - hn::GetLane(hn::SumOfLanes(d, overlap)));
        for (int k = 1; k < width; ++k)
            diagonal.set(k * (stride - 1), std::conj(diagonal[k]));
    }
}

template <class D>
HWY_INLINE void
match_with(D d, band_system& band, const int* listed, int count, float* gains, cfloat* matches)
{
    using Vector = complex_vector<D>;
    invert_with(d, band);
    const int width = band.width;
    for (int i = 0; i < count; ++i) {
        const const_row_pointer column = band.columns[listed[i]];
        const int first = listed[i] + 1; // its first row, counted from the margin
        const row_sum<float> rows{
            column, 1, band.inverse[first] + (width - 1), band.inverse.stride - 1, width};
        auto gain = hn::Zero(d);
        Vector match = Vector::zero();
        for (int at = 0; at < width; at += Vector::lanes) {
            const auto entries = load<Vector>(column + at);
            const auto weighted = summed<true, Vector, usual_band>(rows, at);
            gain =
                hn::MulAdd(weighted.re, entries.re, hn::NegMulAdd(weighted.im, entries.im, gain));
            match.add_product_conj(load<Vector>(band.solved[0] + (first + at)), entries);
        }
        gains[i] = hn::GetLane(hn::SumOfLanes(d, gain));
        matches[i] = match.sum();
    }
}

void match_columns(band_system& band, const int* listed, int count, float* gains, cfloat* matches)
{
    if (band.width > usual_band)
        return match_with(floats(), band, listed, count, gains, matches);
    match_with(short_floats(), band, listed, count, gains, matches);
}

void match_rows(const band_system& band, const int* listed, int count, matrix& a, matrix& out)
{
    int n = band.rows - 1;
    for (; n - tile + 1 >= band.first; n -= tile)
        substitute_tile<true>(later_rows(band, n, a[n], a.stride),
                              1 - band.lower.stride,
                              &band.inverse_diagonal[n],
                              -1,
                              a.stride,
                              a[n]);
    for (; n >= band.first; --n)
        combine<true, true, usual_band - 1>(
            later_rows(band, n, a[n], a.stride), a.stride, a[n], band.inverse_diagonal[n]);
    for (int i = 0; i < count;) {
        // Neighbouring columns share their rows. Each has zeros before it and after it.
        const bool tiled = i + tile <= count && listed[i + tile - 1] == listed[i] + tile - 1;
        const int columns = tiled ? tile : 1, top = listed[i] - band.width + 1;
        const int first = std::max(top, 0), end = std::min(listed[i] + columns, band.rows);
        const row_sum<float> terms{
            band.columns[listed[i]] + (first - top), 1, a[first], a.stride, end - first};
        if (tiled)
            combine_tile<true>(terms, band.columns.stride - 1, a.stride, out[i]);
        else
            combine<true, false, usual_band>(terms, a.stride, out[i]);
        i += columns;
    }
}

} // namespace gr::kalmanchan::kernel::doubly::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel::doubly {

HWY_EXPORT(factor_band);
HWY_EXPORT(whiten_rows);
HWY_EXPORT(match_columns);
HWY_EXPORT(match_rows);

namespace {
/// A row is read from any of its entries, a whole number of vectors at a time.
int readable(int width)
{
    return width + round_up(width, width > usual_band ? max_lanes : usual_band);
}
} // namespace

band_system::band_system(int most_rows, int width)
    : rows(most_rows), width(width), columns(most_rows + width, readable(width)),
      residual(1, most_rows), variance(most_rows + width), noise(most_rows), noise_link(most_rows),
      lower(most_rows + 2 * width, readable(width)),
      inverse(most_rows + 2 * width, readable(width)), solved(1, most_rows + 2 * width),
      inverse_diagonal(most_rows)
{
}

void band_system::factor() { HWY_DYNAMIC_DISPATCH(factor_band)(*this); }

void band_system::whiten(matrix& a) const { HWY_DYNAMIC_DISPATCH(whiten_rows)(*this, a); }

void band_system::match(const int* listed, int count, float* gains, cfloat* matches)
{
    HWY_DYNAMIC_DISPATCH(match_columns)(*this, listed, count, gains, matches);
}

void band_system::match(const int* listed, int count, matrix& whitened, matrix& out) const
{
    HWY_DYNAMIC_DISPATCH(match_rows)(*this, listed, count, whitened, out);
}

} // namespace gr::kalmanchan::kernel::doubly
#endif
