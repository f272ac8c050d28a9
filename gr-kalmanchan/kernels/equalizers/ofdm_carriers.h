// The work per carrier of the OFDM tracker.
#pragma once

#include "kernels/core/aligned_vector.h"
#include "kernels/equalizers/alphabet.h"
#include "kernels/equalizers/carrier_layout.h"

#include <vector>

namespace gr::kalmanchan::kernel {

/// One symbol at a time, by slot. Modes are [mode][tile], as an ar_bank has them.
class ofdm_carriers
{
public:
    /// What the decisions on a symbol say about the channel that they were made with.
    struct verdict {
        float misfit; ///< mean E|y - H x|^2 over the carriers that are on
        float power;  ///< the mean power that those should carry; 0 if there are none
    };

    ofdm_carriers(carrier_layout layout, const std::vector<cfloat>& constellation);

    const carrier_layout& layout() const { return d_layout; }
    float symbol_scale() const { return d_alphabet.scale; }

    /// Takes symbol `index` of a frame, times `weights` by slot. Pilots may be left out.
    void load(const cfloat* symbol, int index, const cfloat* weights, bool pilots);
    /// channel = turn * basis * modes
    void synthesize(const cfloat* modes, cfloat turn);
    /// Makes soft decisions with `channel`, and leaves in `correction` the step that they ask for.
    verdict decide(float variance, bool may_be_silent);
    /// The sum of y conj(H x) over the pilots, even if they were left out.
    cfloat pilot_sum() const;
    /// modes += conj(turn) * basis^T * correction
    void analyze(cfloat* modes, cfloat turn);
    /// Writes received / channel over the carriers in use, at the constellation's scale.
    void equalize(cfloat* symbol);

    planar_vector<float> received, channel, correction, pilot;
    aligned_vector<float> is_data;

private:
    carrier_layout d_layout;
    alphabet d_alphabet;
    aligned_vector<float> d_basis, d_transposed;
    planar_vector<float> d_scratch;
    std::vector<std::pair<int, cfloat>> d_pilots_seen; ///< slot, and y conj(x)
    float d_power = 0;
    int d_count = 0;
};

} // namespace gr::kalmanchan::kernel
