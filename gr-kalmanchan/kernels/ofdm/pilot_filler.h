// Fills in the pilots that a symbol lacks, from the same carriers of the symbols around it.
//
// Where pilots move, a long channel may take several symbols to show. The tracker keeps no
// covariance between modes from one symbol to the next, and would diverge on such pilots.
#pragma once

#include "kernels/ofdm/frame.h"

#include <gnuradio/kalmanchan/models.h>

#include <cstdint>
#include <unordered_map>

namespace gr::kalmanchan::kernel::ofdm {

class pilot_filler
{
public:
    /// `noise` is a share of the channel's power.
    void begin(const frame& heard, const ar_model& fading, float noise);

    /// The carriers that have a pilot in any symbol.
    const std::vector<int>& places() const { return d_places; }
    /// Evidence on those, as joint_update takes it. Each pilot serves several symbols, so it counts
    /// for a share in each.
    void weigh(const frame& heard,
               int antenna,
               int symbol,
               const float* noises,
               float* weights,
               cfloat* weighted_channel);

private:
    /// Wiener's, from the pilots within longest_pilot_gap.
    struct filter {
        std::vector<int> lags;
        std::vector<cfloat> taps;
        float error;
    };

    const filter& filter_for(uint64_t nearby);

    std::vector<int> d_places;
    std::vector<float> d_shares; ///< [carrier]: of the symbols that have its pilot
    std::vector<cdouble> d_lags;
    float d_noise = 0;
    std::unordered_map<uint64_t, filter> d_filters; ///< by a bit for each symbol with a pilot
};

} // namespace gr::kalmanchan::kernel::ofdm
