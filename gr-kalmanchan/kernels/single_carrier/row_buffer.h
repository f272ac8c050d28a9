// The recent part of a stream, addressed from the stream's start.
#pragma once

#include "kernels/core/common.h"

#include <algorithm>
#include <vector>

namespace gr::kalmanchan::kernel {

/// Rows of `width` values. sample_history would zero the samples that the loop must know as
/// missing.
template <typename T>
class row_buffer
{
public:
    row_buffer(long origin, int rows, int width = 1, T filling = T())
        : d_origin(origin), d_width(width), d_rows(rows),
          d_values(static_cast<size_t>(rows) * width, filling)
    {
    }

    int width() const { return d_width; }
    long origin() const { return d_origin; }
    long end() const { return d_origin + d_rows; }
    T* at(long row) { return d_values.data() + (row - d_origin) * d_width; }
    const T* at(long row) const { return d_values.data() + (row - d_origin) * d_width; }

    /// Keeps the rows from `first` up to `last`, and makes room behind them.
    void keep(long first, long last)
    {
        std::copy(at(first), at(last), d_values.data());
        d_origin = first;
    }

private:
    long d_origin;
    int d_width, d_rows;
    std::vector<T> d_values;
};

/// A row is the samples of one symbol's time.
using sample_rows = row_buffer<cfloat>;

} // namespace gr::kalmanchan::kernel
