#include "kernels/lte/row_products.h"

#include "kernels/core/simd_config.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/lte/row_products.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/core/complex_simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

/// Several rows share each load of the factor. Past the last row, that one is done again.
void multiply_rows(const cfloat* first,
                   int stride,
                   int count,
                   const planar_vector<float>& factor,
                   int terms,
                   int padded,
                   cfloat* products)
{
    constexpr int together = 4;
    for (int next = 0; next < count; next += together) {
        long rows[together];
        for (int u = 0; u < together; ++u)
            rows[u] = std::min(next + u, count - 1);
        for (int column = 0; column < padded; column += cfloats::lanes) {
            cfloats sums[together];
            for (cfloats& sum : sums)
                sum = cfloats::zero();
            for (int term = 0; term < terms; ++term) {
                const cfloats right = cfloats::load(factor, term * padded + column);
                for (int u = 0; u < together; ++u)
                    sums[u].add_product(cfloats::broadcast(first[rows[u] * stride + term]), right);
            }
            for (int u = 0; u < together; ++u)
                sums[u].store(products + rows[u] * padded + column);
        }
    }
}

float sum_scaled_squares(const float* parts, int count, float scale)
{
    const floats d;
    auto sums = hn::Zero(d);
    int i = 0;
    for (; i + cfloats::lanes <= count; i += cfloats::lanes) {
        const auto scaled = hn::Mul(hn::LoadU(d, parts + i), hn::Set(d, scale));
        sums = hn::MulAdd(scaled, scaled, sums);
    }
    float sum = hn::GetLane(hn::SumOfLanes(d, sums));
    for (; i < count; ++i)
        sum += (scale * parts[i]) * (scale * parts[i]);
    return sum;
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(multiply_rows);
HWY_EXPORT(sum_scaled_squares);

namespace lte {

right_factor::right_factor(const std::vector<cfloat>& elements, int rows)
    : d_rows(in_range("a matrix's rows", rows, 1, 1 << 16)),
      d_columns(static_cast<int>(elements.size()) / rows), d_elements(rows * padded())
{
    for (int row = 0; row < rows; ++row) {
        for (int column = 0; column < d_columns; ++column) {
            d_elements.re[row * padded() + column] = elements[row * d_columns + column].real();
            d_elements.im[row * padded() + column] = elements[row * d_columns + column].imag();
        }
    }
}

void right_factor::multiply(const cfloat* first,
                            int stride,
                            int count,
                            std::vector<cfloat>& products) const
{
    products.resize(std::max<size_t>(products.size(), static_cast<size_t>(count) * padded()));
    const auto run = HWY_DYNAMIC_DISPATCH(multiply_rows);
    run(first, stride, count, d_elements, d_rows, padded(), products.data());
}

float scaled_energy(const cfloat* values, int count, float scale)
{
    const auto run = HWY_DYNAMIC_DISPATCH(sum_scaled_squares);
    return run(reinterpret_cast<const float*>(values), 2 * count, scale);
}

} // namespace lte
} // namespace gr::kalmanchan::kernel
#endif
