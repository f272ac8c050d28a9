#include "kernels/single_carrier/hermitian_solver.h"

#include <algorithm>

namespace gr::kalmanchan::kernel {

/// Gauss-Jordan elimination, which needs no pivoting here.
void hermitian_solver::invert()
{
    const int n = d_size;
    const auto column = [&](int j) { return &d_inverse[j * n]; };
    for (int j = 0; j < n; ++j)
        for (int i = 0; i < n; ++i)
            column(j)[i] = i >= j ? lower(i, j) : std::conj(lower(j, i));
    for (int k = 0; k < n; ++k) {
        cdouble* pivot = column(k);
        const double scale = 1 / std::abs(pivot[k].real());
        pivot[k] = 1;
        std::for_each(pivot, pivot + n, [&](cdouble& entry) { entry *= scale; });
        for (int j = 0; j < n; ++j) {
            if (j == k)
                continue;
            cdouble* other = column(j);
            const cdouble factor = other[k];
            other[k] = 0;
            for (int i = 0; i < n; ++i)
                other[i] -= factor * pivot[i];
        }
    }
}

void hermitian_solver::solve(const cfloat* right, cfloat* solution) const
{
    for (int i = 0; i < d_size; ++i) {
        cdouble sum = 0;
        for (int j = 0; j < d_size; ++j)
            sum += std::conj(d_inverse[i * d_size + j]) * cdouble(right[j]);
        solution[i] = cfloat(sum);
    }
}

} // namespace gr::kalmanchan::kernel
