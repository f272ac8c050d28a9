// The Highway targets that we build. Include it before any Highway header.
//
// One target per vector width keeps the build short. Without SVE every vector has a size known at
// compile time, so kernels may hold arrays of them; those processors run the NEON code.
#pragma once

#include <hwy/detect_compiler_arch.h>

#if __has_include(<hwy/abort.h>) // Highway 1.2 and later
#define KALMANCHAN_NEWER_TARGETS (HWY_AVX3_ZEN4 | HWY_AVX3_SPR)
#else
#define KALMANCHAN_NEWER_TARGETS 0
#endif

// The sanitized build has one of x86's vector targets, which cmake/Sanitized.cmake picks.
#ifdef KALMANCHAN_SANITIZED_TARGET
#define KALMANCHAN_UNCHECKED_TARGETS                                                               \
    ((HWY_SSE4 | HWY_AVX2 | HWY_AVX3) & ~KALMANCHAN_SANITIZED_TARGET)
#else
#define KALMANCHAN_UNCHECKED_TARGETS 0
#endif

#define HWY_DISABLED_TARGETS                                                                       \
    (HWY_SSSE3 | HWY_AVX3_DL | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV |         \
     KALMANCHAN_NEWER_TARGETS | KALMANCHAN_UNCHECKED_TARGETS)
