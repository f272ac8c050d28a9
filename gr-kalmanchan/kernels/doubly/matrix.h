// Small complex matrices, laid out for SIMD along their rows.
#pragma once

#include "kernels/core/aligned_vector.h"
#include "kernels/core/common.h"

#include <algorithm>

namespace gr::kalmanchan::kernel::doubly {

/// The band of the thesis's frames, which fills a short vector.
constexpr int usual_band = 8;

/// A pointer into separate real and imaginary arrays.
template <typename T>
struct split_pointer {
    T *re, *im;

    split_pointer operator+(std::ptrdiff_t by) const { return {re + by, im + by}; }
    auto operator[](std::ptrdiff_t at) const
    {
        return std::complex<std::remove_const_t<T>>(re[at], im[at]);
    }
    void set(std::ptrdiff_t at, std::complex<std::remove_const_t<T>> value) const
    {
        re[at] = value.real();
        im[at] = value.imag();
    }
    operator split_pointer<const T>() const { return {re, im}; }
};

/// Rows are padded to whole vectors, and one more vector may be read beyond the last.
template <typename T>
struct basic_matrix : planar_vector<T> {
    explicit basic_matrix(int rows = 0, int columns = 0)
        : planar_vector<T>(static_cast<size_t>(rows) * round_up(columns, max_lanes) + max_lanes),
          stride(round_up(columns, max_lanes))
    {
    }

    split_pointer<T> operator[](std::ptrdiff_t row)
    {
        return {this->re.data() + row * stride, this->im.data() + row * stride};
    }
    split_pointer<const T> operator[](std::ptrdiff_t row) const
    {
        return {this->re.data() + row * stride, this->im.data() + row * stride};
    }
    void clear()
    {
        std::fill(this->re.begin(), this->re.end(), 0);
        std::fill(this->im.begin(), this->im.end(), 0);
    }

    int stride;
};

using matrix = basic_matrix<float>;
using row_pointer = split_pointer<float>;
using const_row_pointer = split_pointer<const float>;

/// std::norm without its detour through the absolute value.
inline float power(cfloat value)
{
    return value.real() * value.real() + value.imag() * value.imag();
}

} // namespace gr::kalmanchan::kernel::doubly
