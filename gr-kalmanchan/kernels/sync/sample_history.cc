#include "kernels/sync/sample_history.h"

#include <algorithm>
#include <cmath>

namespace gr::kalmanchan::kernel {

int sample_history::push(const cfloat* samples, int count)
{
    count = static_cast<int>(std::clamp<long>(d_kept + d_capacity - d_end, 0, count));
    if (d_end + count - d_origin > 2 * d_capacity) {
        const long first = std::min(d_kept, d_end);
        std::copy(data() + (first - d_origin), data() + (d_end - d_origin), d_samples.begin());
        d_origin = first;
    }
    count = static_cast<int>(std::min<long>(count, d_origin + 2 * d_capacity - d_end));
    const auto* parts = reinterpret_cast<const float*>(samples);
    auto* stored = reinterpret_cast<float*>(d_samples.data() + (d_end - d_origin));
    for (long i = 0; i < 2L * count; ++i)
        stored[i] = std::abs(parts[i]) < 1e15F ? parts[i] : 0;
    d_end += count;
    return count;
}

void sample_history::keep_from(double sample)
{
    d_kept = std::max(d_kept, static_cast<long>(sample));
}

sample_history::level sample_history::level_of(double first, double last) const
{
    const long from = std::clamp(static_cast<long>(first), d_origin, d_end) - d_origin;
    const long to = std::clamp(static_cast<long>(last), d_origin, d_end) - d_origin;
    cdouble sum;
    double energy = 0;
    for (long i = from; i < to; ++i) {
        sum += d_samples[i];
        energy += std::norm(d_samples[i]);
    }
    const double count = std::max(1L, to - from);
    return {cfloat(sum / count), std::max(0.0, energy / count - std::norm(sum / count))};
}

} // namespace gr::kalmanchan::kernel
