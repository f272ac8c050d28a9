#include <gnuradio/kalmanchan/ofdm_equalizer_kalman.h>

#include "kernels/equalizers/ofdm_tracker.h"

#include <mutex>

namespace gr::kalmanchan {

class ofdm_equalizer_kalman_impl : public ofdm_equalizer_kalman
{
public:
    ofdm_equalizer_kalman_impl(const kernel::carrier_layout& layout,
                               const std::vector<gr_complex>& constellation,
                               const kernel::model_ladder& ladder)
        : ofdm_equalizer_kalman(layout.fft_len), d_tracker(layout, constellation, ladder)
    {
    }

    /// Called before every frame. Each starts afresh anyway, and the statistics are to be kept.
    void reset() override {}

    void equalize(gr_complex* frame,
                  int n_sym,
                  const std::vector<gr_complex>& initial_taps,
                  const std::vector<tag_t>& /*tags*/) override
    {
        const std::lock_guard guard(d_mutex);
        const bool given = static_cast<int>(initial_taps.size()) == d_fft_len;
        d_tracker.equalize(frame, n_sym, given ? initial_taps.data() : nullptr);
    }

    void get_channel_state(std::vector<gr_complex>& taps) override
    {
        const std::lock_guard guard(d_mutex);
        taps = d_tracker.response();
    }

    std::map<std::string, double> status() const override
    {
        const std::lock_guard guard(d_mutex);
        const auto& found = d_tracker.found();
        return {{"snr_db", found.snr_db},
                {"doppler", found.doppler},
                {"delay_span", found.delay_span},
                {"frames", found.frames}};
    }

private:
    mutable std::mutex d_mutex;
    kernel::ofdm_tracker d_tracker;
};

ofdm_equalizer_kalman::sptr
ofdm_equalizer_kalman::make(const kernel::carrier_layout& layout,
                            const std::vector<gr_complex>& constellation,
                            const kernel::model_ladder& ladder)
{
    return std::make_shared<ofdm_equalizer_kalman_impl>(layout, constellation, ladder);
}

} // namespace gr::kalmanchan
