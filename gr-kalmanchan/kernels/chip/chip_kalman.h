// The chip Kalman filter of Nguyen, Zhang and Raghothaman 2005, equations (44) to (50).
#pragma once

#include "kernels/chip/chip_equalizer.h"
#include "kernels/chip/held_gain.h"
#include "kernels/core/aligned_vector.h"

#include <gnuradio/kalmanchan/chip_settings.h>

#include <optional>
#include <vector>

namespace gr::kalmanchan::kernel {

/// The state is the last taps + lag chips of each transmit antenna, and the oldest is the output.
///
/// To keep single precision sound, the noise variance is taken to be at least 1e-5 of the power
/// that the present channel delivers.
class chip_kalman : public chip_equalizer
{
public:
    static constexpr int max_size = 512;

    explicit chip_kalman(const chip_model& model, int lag = 0, update_schedule schedule = {});

    /// Throws if it is too large.
    static int state_size(const chip_model& model, int lag);

    int delay() const override { return d_state.size / model().tx_antennas - 1; }
    void process(chip_run run) override;
    void flush(cfloat* chips, float* variances) override;

    /// Much faster where a gain is held and a channel stays for many chips, with one antenna at
    /// each end. But the rounding then depends on how the input is cut into runs.
    void hold_by_vectors();

    /// Forgets all samples, and restarts the schedule.
    void reset();
    /// How often a held gain has been given up.
    long refreshes() const { return d_refreshes; }

    /// Entry age * tx_antennas + antenna of the state has the column of that number, and the row
    /// slots[head + entry], so that ageing moves nothing across SIMD lanes. Row `size` holds the
    /// conjugate mean, which the covariance's own update then corrects: no sum across lanes is
    /// left.
    struct state {
        chip_model model;
        int size, pitch, head;
        aligned_vector<float> covariance;       ///< the prior, [column][re, im][row]
        aligned_vector<float> cross;            ///< P h* of the last chip, [rx][re, im][row]
        aligned_vector<float> oldest;           ///< scratch, one column
        std::vector<float> innovation_variance; ///< of the last chip, [rx]
        std::vector<float> variances;           ///< the last output, [tx]
        std::vector<int> slots;                 ///< 0 .. size - 1, twice over
        /// Windows on these give a new chip's column, the rows that outlive a chip, and the mean's
        /// row. Each has its mark at index `pitch`.
        std::vector<float> fresh, keep, mean_row;
        const cfloat* zeros;

        // While the gain is held; by entry.
        planar_vector<float> gains, taps; ///< [rx][entry]
        planar_vector<float> mean;        ///< a window that slides down from its end
        int mean_at = 0;
        std::vector<cfloat> innovations; ///< scratch [rx]
        float surprise;                  ///< running mean of |innovation|^2 over its variance
        float surprise_limit;
    };

    /// The inner loops for one size and SIMD target. Each returns the chips done, and stops early
    /// if the filter has overflowed or the held gain no longer fits.
    struct loops {
        int (*update)(state&, const chip_run&, int count);
        int (*hold)(state&, const chip_run&, int count);
        /// Rows are in the order of the entries, and the covariance lacks the last chip's
        /// correction.
        bool deferred;
    };

private:
    void restart();
    int update(const chip_run& run, int count);
    void start_holding();
    int hold(chip_run run, int count);
    void stop_holding();

    update_schedule d_schedule;
    state d_state;
    loops d_loops;
    std::optional<held_gain> d_held_gain;
    std::vector<cfloat> d_last_taps; ///< of the last update before a hold
    int d_phase = 0;                 ///< in the schedule's period
    int d_forced = 0;                ///< updates to make whatever the schedule says
    int d_respite = 0; ///< the last refresh's length: it grows while holding keeps failing
    bool d_holding = false;
    long d_refreshes = 0;
};

} // namespace gr::kalmanchan::kernel
