#include "kernels/cdma2000/pilots.h"

#include "kernels/modem/m_sequence.h"

#include <cmath>

namespace gr::kalmanchan::kernel::cdma2000 {

std::vector<cfloat> short_pn()
{
    // 3GPP2 C.S0002, quadrature spreading. A period starts at the 1 that follows the long run of
    // zeros, and that run is given one zero more.
    constexpr int degree = 15, zeros = degree - 1;
    constexpr uint32_t in_phase = 1 << 15 | 1 << 13 | 1 << 9 | 1 << 8 | 1 << 7 | 1 << 5 | 1;
    constexpr uint32_t quadrature =
        1 << 15 | 1 << 12 | 1 << 11 | 1 << 10 | 1 << 6 | 1 << 5 | 1 << 4 | 1 << 3 | 1;
    auto i = m_sequence(in_phase, 1 << zeros, zeros + pn_period);
    auto q = m_sequence(quadrature, 1 << zeros, zeros + pn_period);
    i.back() = q.back() = 0;
    std::vector<cfloat> chips(pn_period);
    for (int n = 0; n < pn_period; ++n)
        chips[n] =
            cfloat(1 - 2 * i[zeros + n], 2 * q[zeros + n] - 1) * static_cast<float>(M_SQRT1_2);
    return chips;
}

float pilot_sign(int antenna, long symbol)
{
    return std::bitset<2>(antenna & symbol).count() % 2 ? -1 : 1;
}

} // namespace gr::kalmanchan::kernel::cdma2000
