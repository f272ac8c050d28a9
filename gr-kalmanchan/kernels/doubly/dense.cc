#include "kernels/doubly/dense.h"

#include "kernels/core/simd_config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/doubly/dense.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/doubly/rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::doubly::HWY_NAMESPACE {

constexpr int lanes = cfloats::lanes;

template <int rows>
HWY_INLINE void real_tile(
    real_rows<const float> a, real_rows<const float> b, int inner, int width, real_rows<float> out)
{
    const floats d;
    for (int at = 0; at < width; at += lanes) {
        hn::Vec<floats> sums[rows];
        for (auto& sum : sums)
            sum = hn::Zero(d);
        for (int k = 0; k < inner; ++k) {
            const auto right = hn::LoadU(d, b.data + k * b.stride + at);
            for (int i = 0; i < rows; ++i)
                sums[i] = hn::MulAdd(hn::Set(d, a.data[i * a.stride + k]), right, sums[i]);
        }
        for (int i = 0; i < rows; ++i) {
            float* to = out.data + i * out.stride + at;
            if (at + lanes <= width) {
                hn::StoreU(sums[i], d, to);
            } else {
                float whole[lanes];
                hn::StoreU(sums[i], d, whole);
                hn::SafeCopyN(width - at, d, whole, to);
            }
        }
    }
}

void real_product(real_rows<const float> a,
                  real_rows<const float> b,
                  int rows,
                  int inner,
                  int width,
                  real_rows<float> out)
{
    for (int i = 0; i < rows;) {
        const real_rows<const float> left{a.data + i * a.stride, a.stride};
        const real_rows<float> to{out.data + i * out.stride, out.stride};
        const bool whole = i + tile <= rows;
        whole ? real_tile<tile>(left, b, inner, width, to)
              : real_tile<1>(left, b, inner, width, to);
        i += whole ? tile : 1;
    }
}

void product(const matrix& a, const matrix& b, int rows, int inner, matrix& out)
{
    int first = 0;
    for (; first + tile <= rows; first += tile)
        combine_tile<false>({a[first], 1, b[0], b.stride, inner}, a.stride, b.stride, out[first]);
    for (; first < rows; ++first)
        combine<false>({a[first], 1, b[0], b.stride, inner}, b.stride, out[first]);
}

/// Fills a row up to the vector with its diagonal, from the rows above.
HWY_INLINE void mirror_row(matrix& a, int row)
{
    const row_pointer to = a[row], column = a[0] + row;
    for (int j = 0, stride = a.stride; j < row / lanes * lanes; ++j)
        to.set(j, std::conj(column[j * stride]));
}

/// The part of add_gram() that is `count` rows and columns on the diagonal, at most a vector. Its
/// real part is symmetric and its imaginary part antisymmetric, so their sum holds both, and takes
/// half of the multiplications.
HWY_INLINE void
add_diagonal_gram(const matrix& base, const matrix& w, int rows, int at, int count, matrix& out)
{
    constexpr int height = std::min(2 * tile, lanes);
    const floats d;
    float both[lanes][lanes];
    for (int first = 0; first < count; first += height) {
        hn::Vec<floats> sums[height];
        for (auto& sum : sums)
            sum = hn::Zero(d);
        for (int k = 0; k < rows; ++k) {
            const const_row_pointer left = w[k] + (at + first);
            const auto right = load<cfloats>(w[k] + at);
            const auto plus = hn::Add(right.re, right.im), minus = hn::Sub(right.im, right.re);
            for (int i = 0; i < height; ++i)
                sums[i] = hn::MulAdd(hn::Set(d, left.im[i]),
                                     minus,
                                     hn::MulAdd(hn::Set(d, left.re[i]), plus, sums[i]));
        }
        for (int i = 0; i < height; ++i)
            hn::StoreU(hn::Mul(sums[i], hn::Set(d, 0.5F)), d, both[first + i]);
    }
    float turned[lanes][lanes] = {};
    for (int i = 0; i < count; ++i)
        for (int j = 0; j < count; ++j)
            turned[j][i] = both[i][j];
    for (int i = 0; i < count; ++i) {
        const auto row = hn::LoadU(d, both[i]), column = hn::LoadU(d, turned[i]);
        const cfloats sum{hn::Add(row, column), hn::Sub(row, column)};
        store(sum.plus(load<cfloats>(base[at + i] + at)), out[at + i] + at);
    }
}

void add_gram(const matrix& base, const matrix& w, int rows, int size, matrix& out)
{
    for (int at = 0; at < size; at += lanes) {
        for (int first = 0; first < at; first += tile) {
            cfloats sums[tile];
            clear(sums);
            accumulate_tile<true>({w[0] + first, w.stride, w[0], w.stride, rows}, 1, sums, at);
            for (int i = 0; i < tile; ++i)
                if (first + i < at)
                    store(sums[i].plus(load<cfloats>(base[first + i] + at)), out[first + i] + at);
        }
        add_diagonal_gram(base, w, rows, at, std::min(lanes, size - at), out);
    }
    for (int row = lanes; row < size; ++row)
        mirror_row(out, row);
}

void quadratic_forms(const matrix& t,
                     int rows,
                     const matrix& p,
                     int size,
                     const_row_pointer vector,
                     float* forms,
                     cfloat* dots)
{
    const floats d;
    for (int first = 0; first < rows; first += tile) {
        // A last, short tile reads its first row over again.
        const bool whole = first + tile <= rows;
        const std::ptrdiff_t apart = whole ? t.stride : 0;
        hn::Vec<floats> form[tile];
        cfloats dot[tile];
        for (int i = 0; i < tile; ++i) {
            form[i] = hn::Zero(d);
            dot[i] = cfloats::zero();
        }
        for (int at = 0; at < size; at += lanes) {
            // Blocks above the diagonal count twice, in place of those below it.
            cfloats sums[tile];
            clear(sums);
            accumulate_tile<false>({t[first], 1, p[0] + at, p.stride, at}, apart, sums);
            for (cfloats& sum : sums)
                sum = sum.plus(sum);
            accumulate_tile<false>(
                {t[first] + at, 1, p[at] + at, p.stride, std::min(lanes, size - at)}, apart, sums);
            for (int i = 0; i < tile; ++i) {
                const auto row = load<cfloats>(t[first] + (i * apart + at));
                form[i] = hn::MulAdd(sums[i].re, row.re, hn::MulAdd(sums[i].im, row.im, form[i]));
                dot[i].add_product_conj(row, load<cfloats>(vector + at));
            }
        }
        for (int i = 0; i < tile; ++i) {
            if (whole || i == 0) {
                forms[first + i] = hn::GetLane(hn::SumOfLanes(d, form[i]));
                dots[first + i] = dot[i].sum();
            }
        }
        if (!whole)
            first -= tile - 1;
    }
}

void subtract_dots(const matrix& t, int rows, int size, const_row_pointer vector, row_pointer from)
{
    for (int i = 0; i < rows; ++i) {
        cfloats dot = cfloats::zero();
        for (int at = 0; at < size; at += lanes)
            dot.add_product_conj(load<cfloats>(t[i] + at), load<cfloats>(vector + at));
        from.set(i, from[i] - dot.sum());
    }
}

HWY_INLINE cfloats without(hn::Mask<floats> columns, cfloats row)
{
    return {hn::IfThenZeroElse(columns, row.re), hn::IfThenZeroElse(columns, row.im)};
}

/// Sweeps `count` rows from `first` on their own pivots. Every other row i has then still to lose
/// those columns, and to gain the sum over k of conj(pivots[k][i]) steps[k].
HWY_INLINE void sweep_panel(matrix& a,
                            int size,
                            int first,
                            int count,
                            const float* floors,
                            row_pointer pivots,
                            row_pointer steps)
{
    const floats d;
    const int stride = a.stride;
    for (int k = 0; k < count; ++k) {
        const row_pointer pivot_row = pivots + k * stride, own = a[first + k];
        const float inverse = 1 / std::max(own.re[first + k], floors[first + k]);
        for (int at = 0; at < size; at += lanes)
            store(load<cfloats>(own + at), pivot_row + at);
        for (int at = 0; at < size; at += lanes) {
            const auto in_column = hn::Eq(hn::Iota(d, at), hn::Set(d, first + k));
            cfloats step = without(in_column, load<cfloats>(own + at).scaled(hn::Set(d, -inverse)));
            step.re = hn::IfThenElse(in_column, hn::Set(d, inverse), step.re);
            for (int i = first; i < first + count; ++i) {
                auto row = without(in_column, load<cfloats>(a[i] + at));
                row.add_product_conj(step, cfloats::broadcast(pivot_row[i]));
                store(i == first + k ? cfloats::zero().minus(step) : row, a[i] + at);
            }
            for (int earlier = 0; earlier < k; ++earlier) {
                const row_pointer to = steps + (earlier * stride + at);
                store(without(in_column, load<cfloats>(to)), to);
            }
            store(step, steps + (k * stride + at));
        }
    }
}

/// What sweep_panel() leaves to do, in the vectors that reach the diagonal or lie beyond it.
template <int count>
HWY_INLINE void
sweep_others(matrix& a, int size, int first, const_row_pointer pivots, const_row_pointer steps)
{
    const floats d;
    const int stride = a.stride;
    for (int at = 0; at < size; at += lanes) {
        const auto columns = hn::Iota(d, at - first);
        const auto swept =
            hn::And(hn::Ge(columns, hn::Zero(d)), hn::Lt(columns, hn::Set(d, count)));
        cfloats step[count];
        for (int k = 0; k < count; ++k)
            step[k] = load<cfloats>(steps + (k * stride + at));
        const auto sweep_rows = [&](int from, int end) HWY_ATTR {
            row_pointer to = a[from] + at;
            for (int i = from; i < end; ++i, to = to + stride) {
                auto row = without(swept, load<cfloats>(to));
                for (int k = 0; k < count; ++k)
                    row.add_product_conj(step[k], cfloats::broadcast(pivots[k * stride + i]));
                store(row, to);
            }
        };
        const int end = std::min(at + lanes, size);
        sweep_rows(0, std::min(first, end));
        sweep_rows(first + count, end);
    }
}

/// The sweep operator: it keeps the matrix Hermitian, so that half of it will do, and ends with
/// minus the inverse. Each pass over the matrix takes a tile of pivots.
void invert(matrix& a, int size, matrix& scratch)
{
    static_assert(invert_scratch_rows == 2 * tile + 1);
    constexpr float least_pivot = 1e-6F; // of the diagonal; less than that is rounding error
    const row_pointer top = a[0], pivots = scratch[1], steps = scratch[1 + tile];
    float* floors = scratch[0].re;
    for (int k = 0; k < size; ++k)
        floors[k] = least_pivot * a[k].re[k];
    for (int first = 0; first < size;) {
        const int count = first + tile <= size ? tile : 1;
        for (int row = first; row < first + count; ++row)
            mirror_row(a, row);
        if (count == tile) {
            sweep_panel(a, size, first, tile, floors, pivots, steps);
            sweep_others<tile>(a, size, first, pivots, steps);
        } else {
            sweep_panel(a, size, first, 1, floors, pivots, steps);
            sweep_others<1>(a, size, first, pivots, steps);
        }
        first += count;
    }
    for (int at = 0; at < size * a.stride; at += lanes)
        store(cfloats::zero().minus(load<cfloats>(top + at)), top + at);
    for (int row = lanes; row < size; ++row)
        mirror_row(a, row);
}

/// The four outputs of a radix-4 step, from rows that lie `apart`.
HWY_INLINE void butterflies(const_row_pointer twiddles,
                            const_row_pointer from,
                            int apart,
                            const row_pointer (&to)[4])
{
    cfloats factors[4];
    for (int q = 0; q < 4; ++q)
        factors[q] = cfloats::broadcast(twiddles[q]);
    for (int at = 0; at < apart; at += lanes) {
        cfloats x[4];
        for (int q = 0; q < 4; ++q)
            x[q] = load<cfloats>(from + (q * apart + at)).times(factors[q]);
        const cfloats even_sum = x[0].plus(x[2]), even_gap = x[0].minus(x[2]);
        const cfloats odd_sum = x[1].plus(x[3]), odd_gap = x[1].minus(x[3]);
        const cfloats turned{odd_gap.im, hn::Neg(odd_gap.re)};
        store(even_sum.plus(odd_sum), to[0] + at);
        store(even_gap.plus(turned), to[1] + at);
        store(even_sum.minus(odd_sum), to[2] + at);
        store(even_gap.minus(turned), to[3] + at);
    }
}

/// One stage of Stockham's FFT, with whole rows in place of numbers.
void dft_stage(const tone_differences::stage& stage,
               int size,
               int turn,
               int width,
               row_pointer in,
               row_pointer out)
{
    const int done = stage.done, length = done * stage.radix, span = size / length * width;
    const auto output = [=](int k) {
        return out + (k < turn ? k - turn + length : k - turn) * span;
    };
    for (int k = 0; k < (stage.radix == 4 ? done : length); ++k) {
        const const_row_pointer twiddles = stage.twiddles[0] + k * stage.radix;
        const row_pointer from = in + k % done * stage.radix * span;
        if (stage.radix == 4)
            butterflies(twiddles,
                        from,
                        span,
                        {output(k), output(k + done), output(k + 2 * done), output(k + 3 * done)});
        else
            combine<false>({twiddles, 1, from, span, stage.radix}, span, output(k));
    }
}

/// Each row of `out` but the first becomes that row of `in` less the one before. They may be one.
void row_differences(const_row_pointer in, int rows, int width, row_pointer out)
{
    for (int at = rows * width - lanes; at >= width; at -= lanes)
        store(load<cfloats>(in + at).minus(load<cfloats>(in + (at - width))), out + at);
}

} // namespace gr::kalmanchan::kernel::doubly::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel::doubly {

HWY_EXPORT(real_product);
HWY_EXPORT(product);
HWY_EXPORT(add_gram);
HWY_EXPORT(quadratic_forms);
HWY_EXPORT(subtract_dots);
HWY_EXPORT(invert);
HWY_EXPORT(dft_stage);
HWY_EXPORT(row_differences);

void real_product(real_rows<const float> a,
                  real_rows<const float> b,
                  int rows,
                  int inner,
                  int width,
                  real_rows<float> out)
{
    HWY_DYNAMIC_DISPATCH(real_product)(a, b, rows, inner, width, out);
}

void product(const matrix& a, const matrix& b, int rows, int inner, matrix& out)
{
    HWY_DYNAMIC_DISPATCH(product)(a, b, rows, inner, out);
}

void add_gram(const matrix& base, const matrix& w, int rows, int size, matrix& out)
{
    HWY_DYNAMIC_DISPATCH(add_gram)(base, w, rows, size, out);
}

void quadratic_forms(const matrix& t,
                     int rows,
                     const matrix& p,
                     int size,
                     const_row_pointer vector,
                     float* forms,
                     cfloat* dots)
{
    HWY_DYNAMIC_DISPATCH(quadratic_forms)(t, rows, p, size, vector, forms, dots);
}

void subtract_dots(const matrix& t, int rows, int size, const_row_pointer vector, row_pointer from)
{
    HWY_DYNAMIC_DISPATCH(subtract_dots)(t, rows, size, vector, from);
}

void invert(matrix& a, int size, matrix& scratch)
{
    HWY_DYNAMIC_DISPATCH(invert)(a, size, scratch);
}

tone_differences::tone_differences(int size, int first_tone)
    : d_size(size), d_first_tone(first_tone)
{
    for (int done = 1; done < size;) {
        int radix = size / done % 4 ? 2 : 4;
        while (size / done % radix)
            ++radix;
        const int length = done * radix;
        matrix twiddles(1, length * radix);
        for (int k = 0; k < length; ++k)
            for (int q = 0; q < radix; ++q)
                twiddles[0].set(k * radix + q,
                                cfloat(std::polar(1 / std::sqrt(radix), -2 * pi * k * q / length)));
        d_stages.push_back({radix, done, std::move(twiddles)});
        done = length;
    }
}

void tone_differences::transform(matrix& a, int first_row, matrix& scratch) const
{
    row_pointer in = a[first_row], out = scratch[0];
    const row_pointer kept = scratch[d_size];
    std::copy_n(in.re, a.stride, kept.re);
    std::copy_n(in.im, a.stride, kept.im);
    for (const stage& step : d_stages) {
        const int turn = &step == &d_stages.back() ? d_first_tone : 0;
        HWY_DYNAMIC_DISPATCH(dft_stage)(step, d_size, turn, a.stride, in, out);
        std::swap(in, out);
    }
    HWY_DYNAMIC_DISPATCH(row_differences)(in, d_size, a.stride, a[first_row]);
    std::copy_n(kept.re, a.stride, a[first_row].re);
    std::copy_n(kept.im, a.stride, a[first_row].im);
}

} // namespace gr::kalmanchan::kernel::doubly
#endif
