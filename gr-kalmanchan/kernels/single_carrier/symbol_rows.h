// Sums over rows of symbols or samples, on planar arrays and in whole SIMD vectors.
#pragma once

#include "kernels/core/aligned_vector.h"
#include "kernels/core/common.h"

namespace gr::kalmanchan::kernel {

/// A place in a planar_vector. What lies before it may be read too.
struct planar_place {
    planar_place(float* re, float* im) : re(re), im(im) {}
    planar_place(planar_vector<float>& values, long at) : re(&values.re[at]), im(&values.im[at]) {}

    planar_place operator+(long by) const { return {re + by, im + by}; }
    cfloat operator[](long at) const { return {re[at], im[at]}; }
    void put(long at, cfloat value) const
    {
        re[at] = value.real();
        im[at] = value.imag();
    }

    float *re, *im;
};

/// sum(n) += sum_l conj(taps[l]) row(n + l). `count` is a multiple of max_lanes.
void add_matched(planar_place sum, planar_place row, int count, const cfloat* taps, int length);

/// sum_n a(n) conj(b(n)). `count` is a multiple of max_lanes.
cfloat correlate_rows(planar_place a, planar_place b, int count);

/// The factor that makes the largest finite part of these samples 1, or 0 if there is none.
float peak_gain(const cfloat* samples, int count);

/// Copies every `stride`-th sample times `gain`, and zeros for those that are not finite.
void copy_to_row(const cfloat* samples, int stride, int count, float gain, planar_place row);

} // namespace gr::kalmanchan::kernel
