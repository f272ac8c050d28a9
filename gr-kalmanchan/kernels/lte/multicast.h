// Recognises a multicast (MBSFN) subframe, which has pilots only in its first two symbols.
//
// The cell's list of them would come too late: SIB2 may take a second to arrive, and is decoded
// behind the tracker.
#pragma once

#include "kernels/lte/pilot_correlator.h"

#include <algorithm>
#include <cmath>

namespace gr::kalmanchan::kernel::lte {

/// TS 36.331, MBSFN-SubframeConfig.
inline bool may_be_multicast(const cell& served, int subframe)
{
    return (served.tdd ? 0b1110011000 : 0b0111001110) >> subframe & 1;
}

/// Whether the last three pilot symbols show nothing, where the first says that they should.
inline bool lacks_late_pilots(const std::array<pilot_correlator::sums, 4>& rows)
{
    // Significances, of which noise has an RMS of 0.7 along a given phase.
    constexpr double clear = 2.5, least_expected = 4;
    // In power. Fading seldom falls by so much within a third of a millisecond and stays there.
    constexpr double deepest_fade = 0.1;

    pilot_correlator::sums late;
    for (size_t row = 1; row < rows.size(); ++row)
        late += rows[row];
    const pilot_correlator::sums& first = rows[0];
    if (!(first.significance() > clear && late.energy > 0))
        return false;
    const double signal = std::abs(first.across) / first.count;
    const double noise = first.energy / first.count - signal, power = late.energy / late.count;
    const double unit = power / std::sqrt(late.count);
    const double expected = std::clamp(power - noise, deepest_fade * signal, signal) / unit;
    const double seen =
        (late.across * std::conj(first.across)).real() / std::abs(first.across) / late.count / unit;
    return expected > least_expected && seen < std::min(clear, expected / 2);
}

} // namespace gr::kalmanchan::kernel::lte
