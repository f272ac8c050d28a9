// Equalizes a stretch of samples whose channel is unknown.
#pragma once

#include "kernels/cdma2000/code_loading.h"
#include "kernels/cdma2000/tap_smoother.h"
#include "kernels/chip/segment_kalman.h"

namespace gr::kalmanchan::kernel::cdma2000 {

/// The first pass measures the taps against the pilot, smooths them and runs the chip Kalman
/// filter. The users' chips, several times stronger than the pilot, limit those measurements. So
/// each later pass takes away the soft symbols of the one before, measures what is left, and
/// equalizes again. No decision outlives its stretch, so there is no loop that could lose lock.
///
/// The pilot is the measure of amplitude: taps and chips are scaled so that it has pilot_share. The
/// chips' power, which is 1 only if that is its true share, is learnt with the soft symbols.
class tracker
{
public:
    struct stretch {
        /// [rx][sample], for whole steps and search_taps more, from early_taps before the first.
        const cfloat* samples;
        int steps; ///< two or more
        long first_step;
        tap_smoother::new_steps fresh;

        int chips() const { return steps * step_chips; }
        int row() const { return chips() + search_taps; }
    };

    struct report {
        const tap_smoother& last_pass;
        int passes;
        float noise; ///< per sample; 0 in silence
        float chip_power;
        const std::vector<code_loading>& loadings; ///< [tx]
    };

    /// No stretch may have more than `most_steps`.
    tracker(const cdma2000_settings& settings, const cdma2000_learner& learner, int most_steps);

    report equalize(const stretch& given);

    /// These describe the last stretch. The chips and their variances are [chip][tx].
    const cfloat* chips() const { return d_chips.data() + d_delay * d_tx; }
    const float* variances() const { return d_chip_variances.data() + d_delay * d_tx; }
    const channel_estimate& channel() const { return d_channel; }

private:
    const cfloat* pilot(int antenna) const;
    /// Returns their median.
    float measure_powers(const cfloat* samples);
    void measure_pilots();
    void measure_residual();
    /// Adds to d_measured.
    void correlate_pilots(const cfloat* samples);
    void filter(int lag, update_schedule schedule, float noise);
    void soft_chips();
    void shrink_for_unit_power(float assumed_power);
    /// Takes the soft chips out of the samples, and returns the usual power that is left.
    float cancel_chips();
    /// From that power, and the noise that the filter before the soft chips assumed.
    float noise_from(float left, float assumed) const;

    int d_tx, d_rx;
    bool d_automatic;
    std::vector<tap_smoother> d_passes;
    int d_lag;
    update_schedule d_schedule, d_draft_schedule;
    segment_kalman d_filter;
    std::vector<std::vector<cfloat>> d_pilots; ///< [tx], a period longer than a stretch
    std::vector<cfloat> d_scrambler;           ///< the same, at one antenna's amplitude
    float d_noise_share;                       ///< of the received power, in the last stretch
    std::vector<code_loading> d_loadings;      ///< [tx]
    float d_chip_power = 1;                    ///< of all antennas together

    stretch d_stretch{};
    channel_estimate d_channel;
    int d_delay = 0;                             ///< of the filter that wrote d_chips
    std::vector<float> d_powers, d_known_powers; ///< [step][rx]; NaN for a step without a signal
    std::vector<cfloat> d_measured, d_sums, d_interleaved, d_chips, d_sent, d_residual;
    std::vector<float> d_variances, d_noise, d_chip_variances, d_axes, d_axis_variances;
};

} // namespace gr::kalmanchan::kernel::cdma2000
