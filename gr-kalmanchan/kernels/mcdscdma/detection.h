// What the detectors of differentially coded BPSK have in common.
#pragma once

#include "kernels/core/common.h"

#include <algorithm>
#include <cstdint>

namespace gr::kalmanchan::kernel::mcdscdma {

constexpr int max_carriers = 16;

/// Despread symbols y = b h + v, and where the results go. The bit is d(n) = b(n) b(n-1).
struct detection {
    int count;
    const cfloat* symbols; ///< [count][carrier]
    const int8_t* known;   ///< [count]: d where the receiver knows it, otherwise 0
    float* llr;            ///< [count]: of d = +1. Its sign is the decision, also when it is zero
    cfloat* channel;       ///< [count][carrier]: the estimate of h, or of -h
    cfloat* unmodulated;   ///< [count][carrier]: y with the decided b taken off
};

/// False for NaN too. Squares of larger values would not add up in single precision.
inline bool is_usable(cfloat symbol) { return std::norm(symbol) < 1e30F; }

/// The recent mean power of the innovations, which turns distances into log-likelihoods.
class innovation_meter
{
public:
    void reset() { d_count = 0; }
    void add(double power)
    {
        d_count = std::min(d_count + 1, memory);
        d_power = d_count == 1 ? power : d_power + (power - d_power) / d_count;
    }
    float llr(double distance) const
    {
        return d_power > 0 ? std::min(distance / d_power, max_llr) : 0;
    }

private:
    static constexpr int memory = 256;
    static constexpr double max_llr = 1e4;
    int d_count = 0;
    double d_power = 0;
};

} // namespace gr::kalmanchan::kernel::mcdscdma
