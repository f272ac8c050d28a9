#include "kernels/wcdma/scrambling.h"

#include "kernels/wcdma/slot.h"

#include <bitset>
#include <cmath>
#include <cstdint>

namespace gr::kalmanchan::kernel::wcdma {
namespace {

constexpr int degree = 18, quadrature_shift = 131072, code_spacing = 16;

/// Bit k of `state` is s(i + k), and s(i + 18) is the sum of the bits that `feedback` marks.
std::vector<uint8_t> m_sequence(uint32_t state, uint32_t feedback)
{
    std::vector<uint8_t> bits(quadrature_shift + code_spacing * primary_codes + frame_chips);
    for (uint8_t& bit : bits) {
        bit = state & 1;
        state = state >> 1 | (std::bitset<degree>(state & feedback).count() & 1) << (degree - 1);
    }
    return bits;
}

} // namespace

std::vector<cfloat> scrambling_chips(int scrambling_code)
{
    static const auto x = m_sequence(1, 1 | 1 << 7);
    static const auto y = m_sequence((1 << degree) - 1, 1 | 1 << 5 | 1 << 7 | 1 << 10);
    const int shift =
        code_spacing * in_range("scrambling_code", scrambling_code, 0, primary_codes - 1);
    const auto level = [&](int i) {
        return static_cast<float>(M_SQRT1_2) * static_cast<float>(1 - 2 * (x[i + shift] ^ y[i]));
    };
    std::vector<cfloat> chips(frame_chips);
    for (int i = 0; i < frame_chips; ++i)
        chips[i] = {level(i), level(i + quadrature_shift)};
    return chips;
}

} // namespace gr::kalmanchan::kernel::wcdma
