// From OFDM symbols by FFT bin to samples, as GNU Radio's own transmitter makes them.
#pragma once

#include "kernels/core/fft.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace gr::kalmanchan::kernel::ofdm {

class modulator
{
public:
    /// Symbols overlap by `rolloff` - 1 samples, with flanks of a raised cosine.
    modulator(int fft_len, int cp_len, int rolloff = 0)
        : d_inverse(fft_len, false), d_cp_len(cp_len),
          d_tail(std::max(in_range("rolloff", rolloff, 0, cp_len) - 1, 0))
    {
    }

    /// `bins` have DC in their middle. The inverse FFT is not normalised.
    void add(const std::vector<cfloat>& bins, std::vector<cfloat>& samples)
    {
        const int size = d_inverse.size();
        std::rotate_copy(bins.begin(), bins.begin() + size / 2, bins.end(), d_inverse.input());
        const cfloat* symbol = d_inverse.run();
        const size_t first = samples.size();
        samples.insert(samples.end(), symbol + size - d_cp_len, symbol + size);
        samples.insert(samples.end(), symbol, symbol + size);
        for (size_t n = 0; n < d_tail.size(); ++n) {
            const float falling = (1 + std::cos(pi * (n + 1) / (d_tail.size() + 1))) / 2;
            samples[first + n] = samples[first + n] * (1 - falling) + d_tail[n];
            d_tail[n] = symbol[n] * falling;
        }
    }

    /// Adds the last symbol's flank.
    void finish(std::vector<cfloat>& samples)
    {
        samples.insert(samples.end(), d_tail.begin(), d_tail.end());
        std::fill(d_tail.begin(), d_tail.end(), cfloat());
    }

private:
    fft d_inverse;
    int d_cp_len;
    std::vector<cfloat> d_tail;
};

} // namespace gr::kalmanchan::kernel::ofdm
