#include <gnuradio/kalmanchan/ofdm_equalizer_kalman.h>

#include "kernels/equalizers/ofdm_tracker.h"
#include "lib/stream/tag_values.h"

#include <mutex>

namespace gr::kalmanchan {

class ofdm_equalizer_kalman_impl : public ofdm_equalizer_kalman
{
public:
    ofdm_equalizer_kalman_impl(const kernel::carrier_layout& layout,
                               const std::vector<gr_complex>& constellation)
        : ofdm_equalizer_kalman(layout.fft_len),
          d_tracker(layout, constellation, kernel::bell_ladder())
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

    findings found() const override { return common_findings(latest()); }

    pmt::pmt_t status() const override
    {
        const auto found = latest();
        pmt::pmt_t status = with_entry(to_pmt(common_findings(found)), "doppler", found.doppler);
        status = with_entry(status, "delay_span", found.delay_span);
        return with_entry(status, "frames", found.frames);
    }

private:
    static findings common_findings(const kernel::ofdm_tracker::report& report)
    {
        findings found;
        found.tracking = report.tracking;
        found.snr_db = report.snr_db;
        return found;
    }

    kernel::ofdm_tracker::report latest() const
    {
        const std::lock_guard guard(d_mutex);
        return d_tracker.found();
    }

    mutable std::mutex d_mutex;
    kernel::ofdm_tracker d_tracker;
};

ofdm_equalizer_kalman::sptr
ofdm_equalizer_kalman::make(int fft_len,
                            const std::vector<gr_complex>& constellation,
                            const std::vector<std::vector<int>>& occupied_carriers,
                            const std::vector<std::vector<int>>& pilot_carriers,
                            const std::vector<std::vector<gr_complex>>& pilot_symbols,
                            int symbols_skipped,
                            bool input_is_shifted)
{
    const kernel::carrier_lists lists{occupied_carriers, pilot_carriers, pilot_symbols};
    return std::make_shared<ofdm_equalizer_kalman_impl>(
        kernel::lay_out_carriers(fft_len, lists, symbols_skipped, input_is_shifted), constellation);
}

} // namespace gr::kalmanchan
