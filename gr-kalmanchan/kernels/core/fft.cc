#include "kernels/core/fft.h"

#include <fftw3.h>

#include <mutex>

namespace gr::kalmanchan::kernel {

fft::fft(int size, bool forward)
    : d_input(in_range("the FFT size", size, 1, 1 << 24)), d_output(size),
      d_plan(nullptr, fftwf_destroy_plan)
{
    // GNU Radio's blocks plan in other threads.
    static std::once_flag once;
    std::call_once(once, fftwf_make_planner_thread_safe);
    d_plan.reset(fftwf_plan_dft_1d(size,
                                   reinterpret_cast<fftwf_complex*>(d_input.data()),
                                   reinterpret_cast<fftwf_complex*>(d_output.data()),
                                   forward ? FFTW_FORWARD : FFTW_BACKWARD,
                                   FFTW_ESTIMATE));
}

const cfloat* fft::run()
{
    fftwf_execute(d_plan.get());
    return d_output.data();
}

} // namespace gr::kalmanchan::kernel
