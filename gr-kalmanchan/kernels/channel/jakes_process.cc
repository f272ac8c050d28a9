#include "kernels/channel/jakes_process.h"

#include "kernels/core/simd_config.h"

#include <cmath>
#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/channel/jakes_process.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/core/complex_simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

/// Fills one block with straight lines between knots; returns the knot that starts the next.
cfloat draw_between_knots(planar_vector<float>& phasor,
                          const planar_vector<float>& rotor,
                          cfloat knot,
                          int spacing,
                          float* re,
                          float* im)
{
    const floats d;
    for (int start = 0; start < jakes_process::block; start += spacing) {
        cfloats sum = cfloats::zero();
        for (size_t n = 0; n < phasor.re.size(); n += cfloats::lanes) {
            const cfloats turned = cfloats::load(phasor, n).times(cfloats::load(rotor, n));
            turned.store(phasor, n);
            sum = sum.plus(turned);
        }
        const cfloat next = sum.sum();
        const cfloats slope = cfloats::broadcast((next - knot) / static_cast<float>(spacing));
        for (int i = 0; i < spacing; i += cfloats::lanes) {
            cfloats gain = cfloats::broadcast(knot);
            gain.add_scaled(slope, hn::Iota(d, static_cast<float>(i)));
            gain.store(re + start + i, im + start + i);
        }
        knot = next;
    }
    return knot;
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(draw_between_knots);

namespace {
// A chord over this many radians is within 1e-4 of the arc.
constexpr double max_turn_between_knots = 0.028;
// Single-precision phasors are renewed from the double-precision phases this often.
constexpr int knots_between_restarts = 1024;

// The standard fixes the engine's output, but not that of its distributions.
double uniform(std::mt19937_64& random) { return static_cast<double>(random() >> 11) * 0x1p-53; }
} // namespace

jakes_process::jakes_process(double power, double rice_factor, std::mt19937_64& random)
{
    const int sinusoids = 127 + static_cast<int>(random() % 64);
    const double direction = random() % 2 ? 1 : -1;
    for (int n = 0; n < sinusoids; ++n) {
        const double offset = 0.1 + 0.3 * uniform(random);
        d_cosine.push_back(direction * std::cos(pi * (n + offset) / sinusoids));
        d_amplitude.push_back(std::sqrt(power / (1 + rice_factor) / sinusoids));
    }
    d_cosine.push_back(std::cos(pi / 4));
    d_amplitude.push_back(std::sqrt(power * rice_factor / (1 + rice_factor)));
    for (int n = 0; n <= sinusoids; ++n)
        d_phase.push_back(2 * pi * uniform(random));

    d_phasor = d_rotor = planar_vector<float>(round_up(sinusoids + 1, max_lanes));
    set_doppler(0);
    d_knot = {std::accumulate(d_phasor.re.begin(), d_phasor.re.end(), 0.0F),
              std::accumulate(d_phasor.im.begin(), d_phasor.im.end(), 0.0F)};
}

void jakes_process::set_doppler(double doppler)
{
    restart_phasors();
    d_doppler = doppler;
    d_knot_spacing = block;
    while (d_knot_spacing > 1 && 2 * pi * doppler * d_knot_spacing > max_turn_between_knots)
        d_knot_spacing /= 2;
    for (size_t n = 0; n < d_phase.size(); ++n) {
        const cdouble rotor = std::polar(1.0, 2 * pi * doppler * d_cosine[n] * d_knot_spacing);
        d_rotor.re[n] = rotor.real();
        d_rotor.im[n] = rotor.imag();
    }
}

void jakes_process::restart_phasors()
{
    const double turn = 2 * pi * d_doppler * d_knot_spacing * d_knots_since_restart;
    for (size_t n = 0; n < d_phase.size(); ++n) {
        d_phase[n] = std::remainder(d_phase[n] + turn * d_cosine[n], 2 * pi);
        const cdouble phasor = std::polar(d_amplitude[n], d_phase[n]);
        d_phasor.re[n] = phasor.real();
        d_phasor.im[n] = phasor.imag();
    }
    d_knots_since_restart = 0;
}

void jakes_process::generate(float* re, float* im)
{
    if (d_knots_since_restart >= knots_between_restarts)
        restart_phasors();
    d_knot =
        HWY_DYNAMIC_DISPATCH(draw_between_knots)(d_phasor, d_rotor, d_knot, d_knot_spacing, re, im);
    d_knots_since_restart += block / d_knot_spacing;
}

} // namespace gr::kalmanchan::kernel
#endif
