// A constellation, with what soft decisions on it are worth.
#pragma once

#include "kernels/modem/alphabet.h"

#include <cstdint>
#include <vector>

namespace gr::kalmanchan::kernel::ofdm {

class symbol_alphabet : public alphabet
{
public:
    /// If it `may_be_silent`, zero is one more point, which does not count in the scale.
    explicit symbol_alphabet(const std::vector<cfloat>& constellation, bool may_be_silent = false);

    /// The SNRs of `shares` are those floats from least_snr up whose bits differ by 2^share_shift:
    /// four to an octave.
    static constexpr float least_snr = 1.0F / 16;
    static constexpr int share_shift = 21, share_steps = 4 * 22;

    /// Of both axes, if the points are a square grid. Deciding each axis alone is then the same.
    std::vector<float> levels;
    /// The share of a pilot's Fisher information on the channel that an undecided symbol gives.
    std::vector<float> shares;
    /// From here on it gives half.
    float sure_snr = 0;
};

} // namespace gr::kalmanchan::kernel::ofdm
