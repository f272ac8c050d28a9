// Small positive definite systems, solved without allocation.
#pragma once

#include "kernels/core/common.h"

#include <vector>

namespace gr::kalmanchan::kernel {

class hermitian_solver
{
public:
    explicit hermitian_solver(int size)
        : d_size(size), d_matrix(size * size), d_inverse(size * size)
    {
    }

    /// An entry on or under the diagonal.
    cdouble& lower(int row, int column) { return d_matrix[column * d_size + row]; }
    void invert();

    float inverse_diagonal(int i) const { return d_inverse[i * d_size + i].real(); }
    void solve(const cfloat* right, cfloat* solution) const;

private:
    int d_size;
    std::vector<cdouble> d_matrix, d_inverse;
};

} // namespace gr::kalmanchan::kernel
