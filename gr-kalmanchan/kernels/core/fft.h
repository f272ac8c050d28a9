// A single-precision FFT of one size.
#pragma once

#include "kernels/core/aligned_vector.h"
#include "kernels/core/common.h"

#include <memory>

struct fftwf_plan_s;

namespace gr::kalmanchan::kernel {

/// Not normalised. The plan is estimated, not measured, so every run rounds alike.
class fft
{
public:
    explicit fft(int size, bool forward = true);

    int size() const { return static_cast<int>(d_input.size()); }
    cfloat* input() { return d_input.data(); }
    /// Transforms input(). The result is valid until the next call.
    const cfloat* run();

private:
    aligned_vector<cfloat> d_input, d_output;
    std::unique_ptr<fftwf_plan_s, void (*)(fftwf_plan_s*)> d_plan;
};

} // namespace gr::kalmanchan::kernel
