// The rate-1/3 tail-biting convolutional code of TS 36.212 clause 5.1.3.1.
#pragma once

#include <cstdint>
#include <vector>

namespace gr::kalmanchan::kernel::lte {

/// Returns the coded bits as [stream][bit].
std::vector<uint8_t> tail_biting_encode(const std::vector<uint8_t>& bits);

/// Viterbi decoding of words of `length` bits, several at the cost of one. The soft bits are
/// [word][stream][bit], and positive means 0. Returns [word][bit].
std::vector<uint8_t> tail_biting_decode(const std::vector<float>& soft_bits, int length);

} // namespace gr::kalmanchan::kernel::lte
