#include "kernels/sync/frame_format.h"

#include <algorithm>
#include <cmath>

namespace gr::kalmanchan::kernel {

frame_format checked(const frame_format& format)
{
    in_range("rolloff", format.rolloff, 0.05, 1);
    in_range("the samples per symbol", format.stretch, 1, 256);
    in_range("taps", format.taps, 1, 256);
    in_range("coherent", format.coherent, 8, 4096);
    require(format.coherent % 2 == 0, "coherent must be even");
    in_range("segments", format.segments, 1, 64);
    in_range("step", format.step, format.coherent, 1 << 16);
    in_range("the carrier's reach in cycles per symbol", format.max_carrier, 0, 0.5);
    in_range("the symbol rate", format.symbol_rate, 1, 1e9);
    return format;
}

known_parts::known_parts(std::vector<cfloat> reference, const frame_format& format)
    : d_reference(std::move(reference))
{
    in_range("the reference's length", d_reference.size(), format.coherent, 1 << 20);
    d_segments.resize((period() + format.step - 1) / format.step);
    const auto is_known = [](cfloat symbol) { return symbol != cfloat(); };
    int start = 0;
    for (int step = 0; step < steps(); ++step) {
        auto& found = d_segments[step];
        const int last = std::min(step_start(step + 1) - 1, period() - format.coherent);
        start = std::max(start, step_start(step));
        while (start <= last && static_cast<int>(found.size()) < format.segments) {
            const cfloat* first = symbols(start);
            const bool usable =
                is_known(*first) &&
                4 * std::count_if(first, first + format.coherent, is_known) >= 3 * format.coherent;
            if (usable)
                found.push_back(start);
            start += usable ? format.coherent : 1;
        }
    }
    require(!d_segments[0].empty(), "the reference must have a known segment in its first step");
}

double normal_score(double sum, double count)
{
    return 3 * std::sqrt(count) * (std::cbrt(sum / count) - 1 + 1 / (9 * count));
}

} // namespace gr::kalmanchan::kernel
