// The recent samples of a stream, numbered from its start, and their DC offset.
#pragma once

#include "kernels/core/common.h"

#include <memory>

namespace gr::kalmanchan::kernel {

struct sample_level {
    cfloat mean;
    double variance;

    double power() const { return variance + std::norm(mean); }
};
sample_level level_of(const cfloat* samples, long count);

class sample_history
{
public:
    /// It can always hold `capacity` samples from the first one that is kept.
    explicit sample_history(long capacity);

    /// Returns how many it had room for. NaN, Inf and the absurdly large become zero.
    int push(const cfloat* samples, int count);
    void keep_from(double sample);

    const cfloat* data() const { return reinterpret_cast<const cfloat*>(d_parts.get()); }
    long origin() const { return d_origin; } ///< the number of data()[0]
    long end() const { return d_end; }

    sample_level level_of(double first, double last) const;

private:
    struct release {
        void operator()(float* parts) const { ::operator delete(parts); }
    };

    long d_capacity;
    std::unique_ptr<float, release> d_parts;
    long d_origin = 0, d_end = 0, d_kept = 0;
};

} // namespace gr::kalmanchan::kernel
