// The Highway targets that we build. Include it before any Highway header.
//
// One target per vector width keeps the build short. Without SVE every vector has a size known at
// compile time, so kernels may hold arrays of them; those processors run the NEON code.
#pragma once

#include <hwy/detect_compiler_arch.h>

// The sanitized build has one of x86's vector targets, which cmake/Sanitized.cmake picks.
#ifdef KALMANCHAN_SANITIZED_TARGET
#define KALMANCHAN_UNCHECKED_TARGETS                                                               \
    ((HWY_SSE4 | HWY_AVX2 | HWY_AVX3) & ~KALMANCHAN_SANITIZED_TARGET)
#else
#define KALMANCHAN_UNCHECKED_TARGETS 0
#endif

#if HWY_ARCH_X86
// Newer targets have lower bits, and none has wider vectors than AVX3.
#define HWY_DISABLED_TARGETS ((HWY_AVX3 - 1) | HWY_SSSE3 | KALMANCHAN_UNCHECKED_TARGETS)
#else
// Every 64-bit ARM has NEON, so there is nothing to choose at run time. Highway 1.0 would refuse
// NEON to a processor without AES, such as a Raspberry Pi 4's.
#define HWY_COMPILE_ONLY_STATIC 1
// Nor does any function need a target of its own. Were one given, GCC would refuse to inline a
// vector's constructor into the implicit constructor of a struct that holds it.
#define HWY_DISABLE_ATTR 1
#define TOOLCHAIN_MISS_SYS_AUXV_H 1 // the only way to tell Highway 1.0 so
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#endif
