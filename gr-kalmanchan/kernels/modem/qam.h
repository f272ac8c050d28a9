// Gray-mapped square QAM of unit power, as in TS 36.211 clause 7.1: even bits on I, odd bits on Q,
// the first pair giving the signs. Bits are one per byte; bits_per_symbol is 2, 4 or 6.
#pragma once

#include "kernels/core/common.h"

#include <cstdint>

namespace gr::kalmanchan::kernel {

void qam_map(const uint8_t* bits, size_t symbol_count, int bits_per_symbol, cfloat* symbols);

/// Hard decisions.
void qam_slice(const cfloat* symbols, size_t symbol_count, int bits_per_symbol, uint8_t* bits);

/// Max-log likelihood ratios, above zero for a 0. They are zero where a symbol or its variance is
/// not finite.
void qam_ratios(const cfloat* symbols,
                const float* variances,
                size_t symbol_count,
                int bits_per_symbol,
                float* ratios);

/// Half the distance between neighbouring points.
float qam_unit(int bits_per_symbol);

} // namespace gr::kalmanchan::kernel
