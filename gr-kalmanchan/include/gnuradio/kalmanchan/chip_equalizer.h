#pragma once

#include <gnuradio/block.h>

#include <memory>

namespace gr::kalmanchan {

namespace kernel {
class chip_equalizer;
}

/// Runs any of the equalizers that are given the channel.
///
/// Inputs: the samples of each receive antenna; the taps [rx][tx][tap]; the noise variance. The
/// last two have one item for every taps_decimation samples. Outputs: the chips of each transmit
/// antenna, then optionally each one's error variances. Output i is the chip sent at sample i.
class chip_equalizer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<chip_equalizer>;

    static sptr make(std::shared_ptr<kernel::chip_equalizer> equalizer, int taps_decimation);
};

} // namespace gr::kalmanchan
