// The chip Kalman filter, for a long run that is all there at once.
//
// chip_kalman is bound by latency, since each chip waits for a sum across lanes of the one before.
// But the filter soon forgets its start. So here the run is cut into segments, each of which begins
// a little early and has a SIMD lane to itself. No lane needs another, and only half of the
// covariance is kept.
#pragma once

#include "kernels/chip/chip_equalizer.h"

#include <gnuradio/kalmanchan/chip_settings.h>

#include <vector>

namespace gr::kalmanchan::kernel {

class segment_kalman
{
public:
    /// On every SIMD target, so that the results differ only by rounding.
    static constexpr int segments = max_lanes;

    /// Does what a new chip_kalman does in process() and flush(): the outputs come taps + lag - 1
    /// chips late, and need room for so many more. The run must be of whole channels. The schedule
    /// counts from each segment's start, and a refresh serves all of them.
    void filter(const chip_model& model, int lag, update_schedule schedule, const chip_run& run);

    /// One number of each segment.
    struct alignas(64) real_cell {
        float of[segments];
    };
    struct alignas(64) cell {
        float re[segments], im[segments];
    };
    struct alignas(64) interleaved_cell {
        cfloat of[segments];
    };

    /// Entry age * tx_antennas + antenna of the state has the row and column of that number.
    struct state {
        chip_model model;
        int size;
        std::vector<cell> covariance;       ///< the prior's lower triangle, by rows
        std::vector<cell> mean, cross;      ///< [entry]; the latter is scratch for P h*
        std::vector<cell> gains;            ///< [rx][entry], of the last update
        std::vector<real_cell> weights;     ///< [rx]: 1 over its innovation's variance
        std::vector<real_cell> variances;   ///< [tx]: of its outputs
        real_cell surprise;                 ///< running mean of |innovation|^2 over its variance
        real_cell overflowed;               ///< 1 or 0
        std::vector<interleaved_cell> taps; ///< [rx][entry], as given
        std::vector<cell> channel;          ///< the same, or zero where they are unusable
        real_cell noise;                    ///< NaN where the channel is unusable

        // The chips that one channel serves.
        std::vector<interleaved_cell> samples, chips; ///< [chip][rx] and [chip][tx]
        std::vector<real_cell> chip_variances;        ///< [chip][tx]

        static int row(int entry) { return entry * (entry + 1) / 2; }
    };

private:
    void prepare(const chip_model& model, int lag, int hold);
    void restart(int segment);
    void gather(const chip_run& run, int segment, int channel);
    void scatter(const chip_run& run, int segment, int channel, int outputs) const;
    void filter_channel(update_schedule schedule, int count);

    state d_state{};
    int d_phase = 0;  ///< in the schedule's period
    int d_forced = 0; ///< updates to make whatever the schedule says
};

} // namespace gr::kalmanchan::kernel
