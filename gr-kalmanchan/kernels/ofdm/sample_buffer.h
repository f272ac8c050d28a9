// The samples of several antennas that a packet receiver may still need.
#pragma once

#include "kernels/modem/alphabet.h"

#include <vector>

namespace gr::kalmanchan::kernel::ofdm {

/// Unlike sync/sample_history.h it grows, since a packet's length is known only from its header.
class sample_buffer
{
public:
    /// So many zeros come before sample 0.
    sample_buffer(int antennas, int lead)
        : d_samples(antennas, std::vector<cfloat>(lead)), d_first(-lead)
    {
    }

    int antennas() const { return static_cast<int>(d_samples.size()); }
    long end() const { return d_first + static_cast<long>(d_samples[0].size()); }
    const cfloat* from(int antenna, long index) const
    {
        return &d_samples[antenna][index - d_first];
    }

    /// Give every antenna the same number. Without `samples` they are zeros.
    void append(int antenna, const cfloat* samples, int count)
    {
        std::vector<cfloat>& kept = d_samples[antenna];
        kept.resize(kept.size() + count);
        for (int n = 0; samples && n < count; ++n)
            kept[kept.size() - count + n] = finite_or_zero(samples[n], largest_power);
    }

    void forget_before(long index)
    {
        // Moving the rest costs no more than it did to append what goes.
        if (const long unwanted = index - d_first; unwanted > end() - index) {
            for (std::vector<cfloat>& kept : d_samples)
                kept.erase(kept.begin(), kept.begin() + unwanted);
            d_first = index;
        }
    }

private:
    static constexpr float largest_power = 1e28F; // an FFT's sums of these can still be squared

    std::vector<std::vector<cfloat>> d_samples;
    long d_first;
};

} // namespace gr::kalmanchan::kernel::ofdm
