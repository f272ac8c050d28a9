// SIMD operations on small dense matrices.
#pragma once

#include "kernels/doubly/matrix.h"

namespace gr::kalmanchan::kernel::doubly {

/// A real matrix that someone else owns.
template <typename T>
struct real_rows {
    T* data;
    std::ptrdiff_t stride;
};

/// out = a b, for a of size rows x inner. It may read, but does not write, a vector beyond `width`.
void real_product(real_rows<const float> a,
                  real_rows<const float> b,
                  int rows,
                  int inner,
                  int width,
                  real_rows<float> out);

/// out = a b, for a of size rows x inner. `out` is as wide as b.
void product(const matrix& a, const matrix& b, int rows, int inner, matrix& out);

/// out = base + w^H w, for w of size rows x size.
void add_gram(const matrix& base, const matrix& w, int rows, int size, matrix& out);

/// For each row t: forms = t p t^H, for a Hermitian p, and dots = t . conj(vector).
void quadratic_forms(const matrix& t,
                     int rows,
                     const matrix& p,
                     int size,
                     const_row_pointer vector,
                     float* forms,
                     cfloat* dots);

/// For each row t: from -= t . conj(vector).
void subtract_dots(const matrix& t, int rows, int size, const_row_pointer vector, row_pointer from);

constexpr int invert_scratch_rows = 9;

/// Inverts a Hermitian positive definite matrix in place. `scratch` is as wide.
void invert(matrix& a, int size, matrix& scratch);

/// A unitary DFT down the columns of a matrix, of any size, and then the differences of its tones:
/// output row k is tone first_tone + k less the tone before it. Row 0 stays as it was.
class tone_differences
{
public:
    tone_differences(int size, int first_tone);
    /// In place, on the rows from first_row. `scratch` is as wide as `a`, with size + 1 rows.
    void transform(matrix& a, int first_row, matrix& scratch) const;

    struct stage {
        int radix, done; ///< `done` is the length of the transforms that it starts from
        matrix twiddles;
    };

private:
    int d_size, d_first_tone;
    std::vector<stage> d_stages;
};

} // namespace gr::kalmanchan::kernel::doubly
