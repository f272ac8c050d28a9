// A Kalman filter for the errors of a symbol clock's phase and rate.
#pragma once

namespace gr::kalmanchan::kernel {

class clock_filter
{
public:
    /// `wander` is the variance that the relative rate gains in a symbol.
    explicit clock_filter(double wander = 0) : d_wander(wander) {}

    void advance(double symbols)
    {
        d_phase += symbols * (2 * d_cross + symbols * (d_rate + symbols * d_wander / 3));
        d_cross += symbols * (d_rate + symbols * d_wander / 2);
        d_rate += symbols * d_wander;
    }

    struct correction {
        double symbols, relative_rate;
    };

    correction observe(double lateness, double variance)
    {
        const double total = d_phase + variance;
        const double phase_gain = d_phase / total, rate_gain = d_cross / total;
        d_rate -= rate_gain * d_cross;
        d_cross *= 1 - phase_gain;
        d_phase *= 1 - phase_gain;
        return {phase_gain * lateness, rate_gain * lateness};
    }

private:
    double d_wander;
    // The covariance. At first the phase is unknown, and two crystals differ by about 50 ppm.
    double d_phase = 100, d_cross = 0, d_rate = 50e-6 * 50e-6;
};

} // namespace gr::kalmanchan::kernel
