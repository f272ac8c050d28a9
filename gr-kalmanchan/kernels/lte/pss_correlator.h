// Finds the primary synchronization signal (PSS) over a range of carriers and sample clocks.
#pragma once

#include "kernels/core/fft.h"
#include "kernels/lte/cell.h"

#include <vector>

namespace gr::kalmanchan::kernel::lte {

/// Takes samples at the base rate. The PSS fills under half of their band, so it is correlated by
/// overlap-save at half that rate. The correlation's power is then summed over the half frames,
/// along every line that a clock error could make.
class pss_correlator
{
public:
    static constexpr int half_frame = 5 * base_subframe;
    /// Carriers are counted in half subcarriers, which loses at most 0.9 dB.
    static constexpr int steps_per_subcarrier = 2, most_steps = 64;

    struct peak {
        int step;    ///< of the carrier
        int start;   ///< of the first PSS's body
        float drift; ///< samples by which each half frame is longer
        float height;
        float mean, variance; ///< of the heights at every start
    };

    pss_correlator(const cfloat* samples, long count, double largest_clock_error);

    /// How many heights each carrier has.
    long trials() const;
    /// At each carrier within `steps` of zero: the two highest peaks, and the highest that is far
    /// from the first. `body` is the PSS's symbol without its prefix.
    std::vector<peak> find(const std::vector<cfloat>& body, int steps);

private:
    void weigh(const cfloat* samples, long count);
    void correlate(const planar_vector<float>& matched, int step);
    peak usual_heights(int step);
    peak take_highest(peak usual);
    void clear_around(int start, int width);

    int d_blocks, d_halves, d_most_drift;
    fft d_forward, d_backward;
    planar_vector<float> d_spectra; ///< [block][bin], lowest frequency first
    aligned_vector<float> d_weights, d_powers, d_heights;
    std::vector<int> d_lines; ///< [drift][half frame]: where it starts in d_powers
};

} // namespace gr::kalmanchan::kernel::lte
