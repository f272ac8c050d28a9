// The recent samples of a stream, numbered from its start, and their DC offset.
#pragma once

#include "kernels/common.h"

#include <vector>

namespace gr::kalmanchan::kernel {

class sample_history
{
public:
    /// It can always hold `capacity` samples from the first one that is kept.
    explicit sample_history(long capacity) : d_capacity(capacity), d_samples(2 * capacity) {}

    /// Returns how many it had room for. NaN, Inf and the absurdly large become zero.
    int push(const cfloat* samples, int count);
    void keep_from(double sample);

    const cfloat* data() const { return d_samples.data(); }
    long origin() const { return d_origin; } ///< the number of data()[0]
    long end() const { return d_end; }

    struct level {
        cfloat mean;
        double variance;
    };
    level level_of(double first, double last) const;

private:
    long d_capacity;
    std::vector<cfloat> d_samples;
    long d_origin = 0, d_end = 0, d_kept = 0;
};

} // namespace gr::kalmanchan::kernel
