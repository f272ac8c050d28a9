// What one symbol says of all the modes of a tile together, whichever carriers it says it on.
#pragma once

#include "kernels/ofdm/mode_basis.h"

namespace gr::kalmanchan::kernel::ofdm {

/// Evidence on a carrier is its Fisher information w, and w times the channel that it points to.
/// With the basis B, it sums to G = B^H w B and b = B^H (w h).
class joint_update
{
public:
    void set_basis(const mode_basis& basis);

    /// Replaces the sums. `places` are carriers of the tile, counted from `first`; the other arrays
    /// are indexed by them.
    void gather(const int* places,
                int count,
                int first,
                const float* weights,
                const cfloat* weighted_channel);

    /// The evidence is the predicted channel times gain = match / energy, with a variance of
    /// 1 / energy.
    struct agreement {
        cfloat match;
        float energy;
    };
    /// Call it before solve(), with the same values.
    agreement compare(const cfloat* predicted);

    /// The posterior of independent modes, given the evidence times `turn`.
    void
    solve(const cfloat* predicted, const float* prior, cfloat turn, cfloat* mean, float* posterior);

    struct workspace {
        int modes = 0, stride = 0;
        planar_vector<float> by_carrier; ///< [carrier][stride]
        planar_vector<float> sums;       ///< [stride + 1][stride]: G, and then conj(b)
        planar_vector<float> inverse;    ///< [mode][stride]
        planar_vector<float> expected;   ///< conj(G predicted)
        aligned_vector<float> deviations;
    };

private:
    workspace d_work;
};

} // namespace gr::kalmanchan::kernel::ofdm
