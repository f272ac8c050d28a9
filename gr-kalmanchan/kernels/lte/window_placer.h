// Places the FFT window where the channel's echoes leak least into the symbols beside it.
#pragma once

#include <vector>

namespace gr::kalmanchan::kernel::lte {

/// All lengths are in base samples, and delays are counted from the symbol's timing.
class window_placer
{
public:
    /// The window opens `usual_backoff` before the prefix ends, unless another place is better.
    window_placer(double prefix, double usual_backoff, int bins);

    double backoff() const { return d_backoff; }

    /// Takes a batch's power at each delay that pilots can tell apart, from zero round.
    void observe(const std::vector<double>& powers);

private:
    double cost(double backoff) const;

    double d_prefix, d_usual, d_backoff;
    long d_profiles = 0;
    std::vector<double> d_mean, d_echoes; ///< shares of the power: all, and those above the noise
};

} // namespace gr::kalmanchan::kernel::lte
