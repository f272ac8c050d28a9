#include "kernels/cdma2000/surprise.h"

#include <cmath>

namespace gr::kalmanchan::kernel::cdma2000 {

namespace {
/// Ratios to what the model expects: of one mode's power, of all together, and of a mode's noise.
constexpr double most_rise = 8, most_fall = 50, most_noise = 2;
} // namespace

bool is_surprising(const cfloat* measured,
                   const float* variances,
                   int steps,
                   const std::vector<double>& powers)
{
    const size_t modes = powers.size();
    std::vector<double> energies(modes), noise(modes);
    int seen = 0;
    for (int step = 0; step < steps; ++step, measured += modes, variances += modes) {
        int missing = 0;
        for (size_t mode = 0; mode < modes; ++mode)
            missing += std::isfinite(measured[mode].real() + measured[mode].imag()) ? 0 : 1;
        if (missing)
            continue;
        ++seen;
        for (size_t mode = 0; mode < modes; ++mode) {
            energies[mode] += std::norm(measured[mode]);
            noise[mode] += variances[mode];
        }
    }
    double energy = 0, expected = 0;
    for (size_t mode = 0; mode < modes; ++mode) {
        if (energies[mode] > most_rise * seen * powers[mode] + most_noise * noise[mode])
            return true;
        energy += energies[mode];
        expected += seen * powers[mode];
    }
    return most_fall * energy < expected;
}

} // namespace gr::kalmanchan::kernel::cdma2000
