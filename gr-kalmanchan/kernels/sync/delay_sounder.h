// Measures the channel's delay profile and carrier offset on known segments.
#pragma once

#include "kernels/sync/frame_format.h"

#include <array>

namespace gr::kalmanchan::kernel {

class delay_sounder
{
public:
    /// Delays are watched this many symbols beyond the taps on each side.
    static constexpr int margin = 4;
    /// Three samples to the symbol keep the profile's line at the symbol rate free of aliases.
    static constexpr int per_symbol = 3;

    /// This many values after a segment's samples are read, and ignored.
    static constexpr int overreach = 2 * max_lanes;

    struct sounding {
        double score;    ///< standard normal on noise, but for the choice of the best delay
        double centroid; ///< symbols
        double phase;    ///< the paths' delay modulo one symbol (Oerder and Meyr)
        double spread;   ///< their RMS distance from the centroid
    };

    explicit delay_sounder(const frame_format& format);

    /// A segment's samples start `margin` symbols before it, and there are this many.
    int segment_samples() const { return per_symbol * d_format.coherent + d_cells; }

    /// Forgets all earlier steps.
    void reset();
    void begin_step();
    void add_segment(const cfloat* samples, const cfloat* known, int start);
    sounding finish_step();

    /// Adds the step to the averages, and returns the carrier's error in cycles per symbol, which
    /// the caller then takes off. Earlier steps weigh as at most `memory` would.
    double learn(double memory);

    /// The delay that should become tap 0 for the taps to hold most of the average profile.
    /// It is a whole number if the timing is `in_phase` with the paths already.
    double best_delay(bool in_phase) const;
    /// The mean and the deviation of the steps' centroids.
    double usual_centroid() const { return d_centroid; }
    double centroid_deviation() const;
    double usual_spread() const { return d_spread; }
    /// Tells it that delays are counted from `delay` from here on.
    void move_origin(double delay);

private:
    double delay_of(int cell) const { return static_cast<double>(cell) / per_symbol - margin; }
    double phase_of(const std::vector<float>& profile) const;
    double preference(int tap) const;
    cdouble turn_over(size_t gap) const;
    double carrier_error() const;

    frame_format d_format;
    int d_cells;
    std::vector<cfloat> d_halves; ///< [half segment][cell]
    std::vector<int> d_half_starts;
    std::vector<float> d_profile, d_paths; ///< of this step: all, and what stands above the noise
    std::vector<float> d_usual_profile, d_usual_paths;
    std::array<cdouble, 3> d_turns{}; ///< over 1, 2 and 4 half segments
    sounding d_last{};
    double d_steps = 0, d_centroid = 0, d_centroid_variance = 0, d_spread = 0;
};

} // namespace gr::kalmanchan::kernel
