// The equalizers that are given the channel, and estimate the white chips or symbols x in
//     y_r(i) = sum_t sum_l h_{r,t,l}(i) x_t(i - l) + v_r(i).
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kalmanchan/api.h>
#include <gnuradio/kalmanchan/chip_settings.h>

namespace gr::kalmanchan {

struct chip_link {
    int channel_len = 1;  ///< taps, a chip apart
    float chip_power = 1; ///< per transmit antenna
    /// The sample phases of an oversampled signal count as receive antennas.
    int tx_antennas = 1, rx_antennas = 1;
    int taps_decimation = 1; ///< the samples that each item of taps and noise serves
};

/// Inputs: the samples of each receive antenna; the taps [rx][tx][tap]; the noise variance.
/// Outputs: the chips of each transmit antenna, then optionally each one's error variances. Output
/// i is the chip sent at sample i, shrunk by 1 - variance / chip_power.
class KALMANCHAN_API chip_equalizer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<chip_equalizer>;
};

/// The best linear equalizer for its delay, for a channel that may change on every chip.
struct KALMANCHAN_API chip_kalman_equalizer {
    using sptr = chip_equalizer::sptr;

    /// A chip is estimated from the samples up to the last that it reaches, and `lag` more.
    static sptr make(const chip_link& link, int lag = 0, update_schedule schedule = {});
};

/// A Kalman filter that steps a symbol at a time. The first sample starts a symbol.
struct KALMANCHAN_API symbol_kalman_equalizer {
    using sptr = chip_equalizer::sptr;

    static sptr make(const chip_link& link, int lag = 0, const spreading& codes = {});
};

/// A linear MMSE filter or a RAKE: the baselines.
struct KALMANCHAN_API chip_fir_equalizer {
    using sptr = chip_equalizer::sptr;

    static sptr make(const chip_link& link, const fir_settings& settings = {});
};

} // namespace gr::kalmanchan
