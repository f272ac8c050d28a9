#include "kernels/sync/sample_history.h"

#include "kernels/core/simd_config.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/sync/sample_history.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/core/complex_simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

void copy_sane_parts(const float* from, long count, float* to)
{
    constexpr float largest = 1e15F;
    long i = 0;
    for (; i + cfloats::lanes <= count; i += cfloats::lanes) {
        const auto parts = hn::LoadU(floats(), from + i);
        const auto sane = hn::Lt(hn::Abs(parts), hn::Set(floats(), largest));
        hn::StoreU(hn::IfThenElseZero(sane, parts), floats(), to + i);
    }
    for (; i < count; ++i)
        to[i] = std::abs(from[i]) < largest ? from[i] : 0;
}

sample_level measure_level(const cfloat* samples, long count)
{
    // Single precision is exact enough over so few.
    constexpr int run = 256;
    cdouble sum;
    double energy = 0;
    long i = 0;
    while (i + run <= count) {
        cfloats sums = cfloats::zero();
        auto energies = hn::Zero(floats());
        for (const long end = i + run; i < end; i += cfloats::lanes) {
            const cfloats values = cfloats::load(samples + i);
            sums = sums.plus(values);
            energies = hn::Add(energies, values.power());
        }
        sum += sums.sum();
        energy += hn::GetLane(hn::SumOfLanes(floats(), energies));
    }
    for (; i < count; ++i) {
        sum += samples[i];
        energy += std::norm(samples[i]);
    }
    const double total = std::max(1L, count);
    return {cfloat(sum / total), std::max(0.0, energy / total - std::norm(sum / total))};
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(copy_sane_parts);
HWY_EXPORT(measure_level);

sample_level level_of(const cfloat* samples, long count)
{
    return HWY_DYNAMIC_DISPATCH(measure_level)(samples, count);
}

// Left uninitialised, so that the pages that are never needed are never taken.
sample_history::sample_history(long capacity)
    : d_capacity(capacity),
      d_parts(static_cast<float*>(::operator new(2 * capacity * sizeof(cfloat))))
{
}

int sample_history::push(const cfloat* samples, int count)
{
    count = static_cast<int>(std::clamp<long>(d_kept + d_capacity - d_end, 0, count));
    // Moving a short remainder early keeps the samples in the processor's cache.
    const long first = std::min(d_kept, d_end);
    if (d_end + count - d_origin > 2 * d_capacity || first - d_origin > 4 * (d_end - first)) {
        std::copy_n(d_parts.get() + 2 * (first - d_origin), 2 * (d_end - first), d_parts.get());
        d_origin = first;
    }
    count = static_cast<int>(std::min<long>(count, d_origin + 2 * d_capacity - d_end));
    const auto copy = HWY_DYNAMIC_DISPATCH(copy_sane_parts);
    copy(reinterpret_cast<const float*>(samples),
         2L * count,
         d_parts.get() + 2 * (d_end - d_origin));
    d_end += count;
    return count;
}

void sample_history::keep_from(double sample)
{
    d_kept = std::max(d_kept, static_cast<long>(sample));
}

sample_level sample_history::level_of(double first, double last) const
{
    const long from = std::clamp(static_cast<long>(first), d_origin, d_end) - d_origin;
    const long to = std::clamp(static_cast<long>(last), d_origin, d_end) - d_origin;
    return kernel::level_of(data() + from, to - from);
}

} // namespace gr::kalmanchan::kernel
#endif
