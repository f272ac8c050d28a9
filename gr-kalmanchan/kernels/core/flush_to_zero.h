// Covariances decay into the denormal range in a fade, where x86 arithmetic can be 100 times
// slower.
#pragma once

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

namespace gr::kalmanchan::kernel {

/// While one lives, this thread rounds denormal results to zero. It does nothing off x86.
class flush_to_zero
{
public:
#ifdef __SSE2__
    flush_to_zero() { _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON); }
    ~flush_to_zero() { _MM_SET_FLUSH_ZERO_MODE(d_before); }

private:
    unsigned d_before = _MM_GET_FLUSH_ZERO_MODE();
#else
    flush_to_zero() {} // not trivial, or the compiler would call each one unused
#endif
};

} // namespace gr::kalmanchan::kernel
