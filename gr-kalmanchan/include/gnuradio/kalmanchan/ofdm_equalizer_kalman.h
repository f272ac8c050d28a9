#pragma once

#include <gnuradio/digital/ofdm_equalizer_base.h>
#include <gnuradio/kalmanchan/findings.h>
#include <gnuradio/kalmanchan/ofdm_models.h>

#include <vector>

namespace gr::kalmanchan {

/// An equalizer for digital::ofdm_frame_equalizer_vcvc that tracks the channel's delay modes with
/// soft decisions. Give each such block one of its own.
///
/// status() has tracking, snr_db, doppler (cycles per OFDM symbol), delay_span (as a share of the
/// symbol) and frames.
class KALMANCHAN_API ofdm_equalizer_kalman : public digital::ofdm_equalizer_base,
                                             virtual public reporter
{
public:
    using sptr = std::shared_ptr<ofdm_equalizer_kalman>;

    /// The arguments are those of digital::ofdm_equalizer_simpledfe, but the constellation is its
    /// points. Each list has a set per symbol, and repeats. With no occupied carriers, all are.
    /// Learners serve frames whose pilots can follow the channel; without, these get a rough model.
    static sptr make(int fft_len,
                     const std::vector<gr_complex>& constellation,
                     const std::vector<std::vector<int>>& occupied_carriers = {},
                     const std::vector<std::vector<int>>& pilot_carriers = {},
                     const std::vector<std::vector<gr_complex>>& pilot_symbols = {},
                     int symbols_skipped = 0,
                     bool input_is_shifted = true,
                     ofdm_learners learners = {});

protected:
    using digital::ofdm_equalizer_base::ofdm_equalizer_base;
};

} // namespace gr::kalmanchan
