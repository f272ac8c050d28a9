#include "kernels/wcdma/scrambling.h"

#include "kernels/modem/m_sequence.h"
#include "kernels/wcdma/slot.h"

#include <cmath>

namespace gr::kalmanchan::kernel::wcdma {
namespace {

constexpr int degree = 18, quadrature_shift = 131072, code_spacing = 16;

constexpr size_t bits_needed = quadrature_shift + code_spacing * primary_codes + frame_chips;

} // namespace

std::vector<cfloat> scrambling_chips(int scrambling_code)
{
    static const auto x = m_sequence(1 << degree | 1 << 7 | 1, 1, bits_needed);
    static const auto y =
        m_sequence(1 << degree | 1 << 10 | 1 << 7 | 1 << 5 | 1, (1 << degree) - 1, bits_needed);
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
