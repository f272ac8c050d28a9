// One fading gain with the Jakes spectrum, as a sum of sinusoids.
#pragma once

#include "kernels/core/aligned_vector.h"
#include "kernels/core/common.h"

#include <random>
#include <vector>

namespace gr::kalmanchan::kernel {

/// Arrival angles are spread evenly over half a circle, so one realisation already has the
/// autocorrelation J0. Their offset from the symmetric grid keeps +f and -f apart, which keeps I
/// and Q uncorrelated. Each process draws its own number of sinusoids, so two share no frequency.
class jakes_process
{
public:
    /// Gains are made this many at a time.
    static constexpr int block = 256;

    /// rice_factor is the line of sight's power over the scattered power. It arrives at 45 degrees.
    jakes_process(double power, double rice_factor, std::mt19937_64& random);

    /// In cycles per sample. The gain stays continuous.
    void set_doppler(double doppler);

    /// Writes the next `block` gains; the arrays need max_lanes more as padding.
    void generate(float* re, float* im);

private:
    void restart_phasors();

    std::vector<double> d_cosine, d_amplitude, d_phase;
    double d_doppler = 0;
    int d_knot_spacing = block; ///< the sum is evaluated at knots and interpolated between them
    int d_knots_since_restart = 0;
    planar_vector<float> d_phasor, d_rotor;
    cfloat d_knot;
};

} // namespace gr::kalmanchan::kernel
