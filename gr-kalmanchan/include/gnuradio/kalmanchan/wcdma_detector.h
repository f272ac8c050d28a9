#pragma once

#include <gnuradio/block.h>

#include <vector>

namespace gr::kalmanchan {

/// Despreads a DPCH after the chip Kalman filter or, without `equalize`, as a RAKE.
///
/// Inputs: one sample per chip, starting with a frame; and taps for every 256 chips. Outputs: the
/// bits; then, optionally, the symbols and their error variances.
class wcdma_detector : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<wcdma_detector>;

    static sptr make(const std::vector<gr_complex>& code,
                     const std::vector<int>& data_symbols,
                     int taps,
                     bool equalize);
};

} // namespace gr::kalmanchan
