// Where a stretch of a waveform lies in a stream of samples.
#pragma once

#include "kernels/core/common.h"

#include <cmath>

namespace gr::kalmanchan::kernel {

struct stream_position {
    double start, stretch; ///< input samples, and input samples per symbol
    double carrier, phase; ///< cycles per input sample, and cycles at `start`
    cfloat dc;

    stream_position later(double symbols) const
    {
        stream_position moved = *this;
        moved.start += symbols * stretch;
        moved.phase = std::fmod(phase + carrier * symbols * stretch, 1.0);
        return moved;
    }
};

} // namespace gr::kalmanchan::kernel
