// Many short rows times one small matrix, and their energies.
#pragma once

#include "kernels/core/aligned_vector.h"
#include "kernels/core/common.h"

#include <vector>

namespace gr::kalmanchan::kernel::lte {

class right_factor
{
public:
    right_factor() = default;
    /// `elements` are [row][column].
    right_factor(const std::vector<cfloat>& elements, int rows);

    int rows() const { return d_rows; }
    int columns() const { return d_columns; }
    /// The columns, and zeros up to whole vectors.
    int padded() const { return round_up(d_columns, max_lanes); }

    /// Multiplies `count` rows that begin `stride` apart. The products are [count][padded()].
    void multiply(const cfloat* first, int stride, int count, std::vector<cfloat>& products) const;

private:
    int d_rows = 0, d_columns = 0;
    planar_vector<float> d_elements;
};

/// Of `scale` times the values. Single precision holds it if the scale brings them near one.
float scaled_energy(const cfloat* values, int count, float scale);

} // namespace gr::kalmanchan::kernel::lte
