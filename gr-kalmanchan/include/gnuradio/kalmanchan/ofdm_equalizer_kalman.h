#pragma once

#include <gnuradio/digital/ofdm_equalizer_base.h>

#include <map>
#include <string>

namespace gr::kalmanchan {

namespace kernel {
struct carrier_layout;
struct model_ladder;
} // namespace kernel

/// An equalizer for digital::ofdm_frame_equalizer_vcvc that tracks the channel's delay modes.
class ofdm_equalizer_kalman : public digital::ofdm_equalizer_base
{
public:
    using sptr = std::shared_ptr<ofdm_equalizer_kalman>;

    static sptr make(const kernel::carrier_layout& layout,
                     const std::vector<gr_complex>& constellation,
                     const kernel::model_ladder& ladder);

    /// What has been learnt. Safe to call while a flowgraph runs.
    virtual std::map<std::string, double> status() const = 0;

protected:
    using digital::ofdm_equalizer_base::ofdm_equalizer_base;
};

} // namespace gr::kalmanchan
