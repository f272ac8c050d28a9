// Weighted sums of matrix rows, of which products, band solves and transforms are all made.
// Compiled once per SIMD target; include it after <hwy/highway.h>.
#if defined(KALMANCHAN_DOUBLY_ROWS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef KALMANCHAN_DOUBLY_ROWS_INL
#undef KALMANCHAN_DOUBLY_ROWS_INL
#else
#define KALMANCHAN_DOUBLY_ROWS_INL
#endif

#include "kernels/core/complex_simd-inl.h"
#include "kernels/doubly/matrix.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::doubly::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using kernel::HWY_NAMESPACE::cdoubles;
using kernel::HWY_NAMESPACE::cfloats;
using kernel::HWY_NAMESPACE::complex_vector;
using kernel::HWY_NAMESPACE::doubles;
using kernel::HWY_NAMESPACE::floats;

/// For rows as short as a channel's impulse response.
using short_floats = hn::CappedTag<float, 8>;
using short_cfloats = complex_vector<short_floats>;

template <class Vector, typename T>
HWY_INLINE Vector load(split_pointer<T> from)
{
    return Vector::load(from.re, from.im);
}

template <class Vector, typename T>
HWY_INLINE void store(Vector value, split_pointer<T> to)
{
    value.store(to.re, to.im);
}

/// The sum over k < count of weights[k weight_step] times the row at rows + k row_step.
template <typename T>
struct row_sum {
    split_pointer<const T> weights;
    std::ptrdiff_t weight_step;
    split_pointer<const T> rows;
    std::ptrdiff_t row_step;
    int count;
};

/// Sets `sums` to the columns from `at`, with the weights conjugated if asked. The loop is unrolled
/// for a count of `usual`: with so few terms, its own upkeep would take as long as they do.
template <bool conjugate, int usual = 0, class Vector, int vectors, typename T>
HWY_INLINE void accumulate(const row_sum<T>& terms, int at, Vector (&sums)[vectors])
{
    Vector turned[vectors]; // by the weights' imaginary parts; apart, to halve the latency
    for (int v = 0; v < vectors; ++v)
        sums[v] = turned[v] = Vector::zero();
    const split_pointer<const T> rows = terms.rows + at;
    const auto add = [&](int k) HWY_ATTR {
        const Vector weight = Vector::broadcast(terms.weights[k * terms.weight_step]);
        for (int v = 0; v < vectors; ++v) {
            const auto row = load<Vector>(rows + (k * terms.row_step + v * Vector::lanes));
            sums[v].add_scaled(row, weight.re);
            turned[v].add_scaled(row, weight.im);
        }
    };
    if (usual && terms.count == usual) {
        for (int k = 0; k < usual; ++k)
            add(k);
    } else {
        for (int k = 0; k < terms.count; ++k)
            add(k);
    }
    for (int v = 0; v < vectors; ++v) {
        const Vector quarter_turn{hn::Neg(turned[v].im), turned[v].re};
        sums[v] = conjugate ? sums[v].minus(quarter_turn) : sums[v].plus(quarter_turn);
    }
}

/// Rows that a product works on at once, so that each load of the right factor serves them all.
constexpr int tile = 4;

HWY_INLINE void clear(cfloats (&sums)[tile])
{
    for (cfloats& sum : sums)
        sum = cfloats::zero();
}

template <bool conjugate>
HWY_INLINE void add_weighted(cfloats& sum, cfloats row, cfloat weight)
{
    if (conjugate)
        sum.add_product_conj(row, cfloats::broadcast(weight));
    else
        sum.add_product(row, cfloats::broadcast(weight));
}

/// Adds the columns from `at` to `sums`, for `tile` sets of weights that lie `apart`.
template <bool conjugate>
HWY_INLINE void accumulate_tile(const row_sum<float>& terms,
                                std::ptrdiff_t apart,
                                cfloats (&sums)[tile],
                                int at = 0)
{
    const_row_pointer weight = terms.weights, row = terms.rows + at;
    for (int k = 0; k < terms.count; ++k) {
        const auto right = load<cfloats>(row);
        for (int i = 0; i < tile; ++i)
            add_weighted<conjugate>(sums[i], right, weight[i * apart]);
        weight = weight + terms.weight_step;
        row = row + terms.row_step;
    }
}

template <bool conjugate, class Vector, int usual = 0, typename T>
HWY_INLINE Vector summed(const row_sum<T>& terms, int at)
{
    Vector sum[1];
    accumulate<conjugate, usual>(terms, at, sum);
    return sum[0];
}

template <bool conjugate, bool eliminate, int usual, class Vector, int vectors>
HWY_INLINE void combine_at(const row_sum<float>& terms, int at, float scale, row_pointer out)
{
    Vector sums[vectors];
    accumulate<conjugate, usual>(terms, at, sums);
    for (int v = 0; v < vectors; ++v) {
        const row_pointer to = out + (at + v * Vector::lanes);
        store(eliminate ? load<Vector>(to).minus(sums[v]).scaled(Vector::broadcast(scale).re)
                        : sums[v],
              to);
    }
}

/// out = the sum; or with `eliminate`, out = (out - the sum) scale.
template <bool conjugate, bool eliminate = false, int usual = 0>
HWY_INLINE void combine(const row_sum<float>& terms, int width, row_pointer out, float scale = 1)
{
    int at = 0;
    for (; at + cfloats::lanes < width; at += 2 * cfloats::lanes)
        combine_at<conjugate, eliminate, usual, cfloats, 2>(terms, at, scale, out);
    if (at < width)
        combine_at<conjugate, eliminate, usual, cfloats, 1>(terms, at, scale, out);
}

/// A tile of rows of `out`, which are `width` apart, become the sums.
template <bool conjugate>
HWY_INLINE void
combine_tile(const row_sum<float>& terms, std::ptrdiff_t apart, int width, row_pointer out)
{
    for (int at = 0; at < width; at += cfloats::lanes) {
        cfloats sums[tile];
        clear(sums);
        accumulate_tile<conjugate>(terms, apart, sums, at);
        for (int i = 0; i < tile; ++i)
            store(sums[i], out + (i * width + at));
    }
}

} // namespace gr::kalmanchan::kernel::doubly::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
