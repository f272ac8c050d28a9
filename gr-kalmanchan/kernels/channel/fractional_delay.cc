#include "kernels/channel/fractional_delay.h"

#include "kernels/core/common.h"
#include "kernels/core/kaiser.h"

#include <cmath>

namespace gr::kalmanchan::kernel {
namespace {

constexpr double window_beta = 4.5;      ///< its transition then starts at 0.41 of the rate
constexpr double inner_bandwidth = 0.92; ///< of the rate: the band that is not raised
constexpr double whole_tolerance = 1e-6; ///< samples: seconds times a rate are never quite whole
constexpr int longest_delay = 65536;

double sinc_of(double x) { return std::sin(pi * x) / (pi * x); }

} // namespace

std::vector<double> delay_filter(double delay)
{
    constexpr int half = delay_filter_half_length;
    const long whole = std::lround(in_range("a delay in samples", delay, 0, longest_delay + 1));
    if (std::abs(delay - whole) < whole_tolerance) {
        std::vector<double> taps(half + whole + 1);
        taps.back() = 1;
        return taps;
    }
    // The boost b gives |full + b outer|^2 = 1.
    const int first = static_cast<int>(delay) + 1;
    std::vector<double> full(first + 2 * half), outer(full.size());
    double outer_energy = 0, overlap = 0, lost = 1;
    for (int n = first; n < first + 2 * half; ++n) {
        const double t = n - half - delay, window = kaiser_window(t / half, window_beta);
        full[n] = sinc_of(t) * window;
        outer[n] = full[n] - inner_bandwidth * sinc_of(inner_bandwidth * t) * window;
        outer_energy += outer[n] * outer[n];
        overlap += full[n] * outer[n];
        lost -= full[n] * full[n];
    }
    const double boost =
        (std::sqrt(overlap * overlap + outer_energy * lost) - overlap) / outer_energy;
    for (size_t n = 0; n < full.size(); ++n)
        full[n] += boost * outer[n];
    return full;
}

} // namespace gr::kalmanchan::kernel
