// The Kalman interpolation filter of Dai et al. 2012, as published.
#pragma once

#include "kernels/core/fft.h"

#include <cstdint>

namespace gr::kalmanchan::kernel::lte {

/// Every third subcarrier has its own extended Kalman filter on [a, h], with h' = a h. It trains
/// on known elements and feeds on its own hard decisions between them. A DFT fills in the other
/// subcarriers. The channel must have a power of about one.
class paper_ekf
{
public:
    /// `start` is the least-squares channel on the tracked subcarriers: first, first + 3, ...
    paper_ekf(const std::vector<cfloat>& start, int first, float noise);

    int subcarriers() const { return 3 * d_tracked; }

    /// Takes one OFDM symbol, and gives the channel that was predicted for it. `bits` is each
    /// element's bits per symbol, or 0 where it is `known`; a known zero teaches nothing.
    void track(const cfloat* received,
               const cfloat* known,
               const uint8_t* bits,
               float noise,
               cfloat* channel);

    struct filters {
        planar_vector<float> a, h, p_ah;
        aligned_vector<float> p_aa, p_hh;
        planar_vector<float> received, known, predicted;
        aligned_vector<float> unit, top; ///< the constellation is unit x (+-1, +-3 .. +-top)
    };

private:
    void interpolate(cfloat* channel);

    int d_tracked, d_first;
    filters d_filters;
    fft d_to_delays, d_to_subcarriers;
};

} // namespace gr::kalmanchan::kernel::lte
