// Covariances decay into the denormal range in a fade, where x86 arithmetic can be 100 times
// slower.
#pragma once

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

namespace gr::kalmanchan::kernel {

/// While one lives, this thread rounds denormal results to zero.
class flush_to_zero
{
public:
#ifdef __SSE2__
    flush_to_zero() { _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON); }
    ~flush_to_zero() { _MM_SET_FLUSH_ZERO_MODE(d_before); }

private:
    unsigned d_before = _MM_GET_FLUSH_ZERO_MODE();
#endif
};

} // namespace gr::kalmanchan::kernel
