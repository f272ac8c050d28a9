#include <gnuradio/kalmanchan/ofdm_equalizer_kalman.h>

#include "kernels/ofdm/stock_frames.h"
#include "lib/ofdm/kept_symbols.h"
#include "lib/ofdm/ofdm_report.h"
#include "lib/stream/failure.h"

namespace gr::kalmanchan {

class ofdm_equalizer_kalman_impl : public ofdm_equalizer_kalman, public symbol_keeper, ofdm_report
{
public:
    ofdm_equalizer_kalman_impl(int fft_len,
                               const std::vector<gr_complex>& constellation,
                               ofdm_carriers lists,
                               int symbols_skipped,
                               bool input_is_shifted,
                               ofdm_learners learners)
        : ofdm_equalizer_kalman(fft_len), d_kernel(fft_len,
                                                   constellation,
                                                   std::move(lists),
                                                   symbols_skipped,
                                                   input_is_shifted,
                                                   std::move(learners))
    {
        renew_report(d_kernel.found());
    }

    /// Called before every frame. Each starts afresh anyway, and the statistics are to be kept.
    void reset() override {}

    void equalize(gr_complex* frame,
                  int n_sym,
                  const std::vector<gr_complex>& initial_taps,
                  const std::vector<tag_t>& /*tags*/) override
    {
        if (n_sym <= 0)
            return;
        const std::lock_guard guard(d_mutex);
        const bool given = static_cast<int>(initial_taps.size()) == d_fft_len;
        const auto run = [&] {
            d_kernel.equalize(frame, n_sym, given ? initial_taps.data() : nullptr);
            return 0;
        };
        // The stock block cannot be made to stop, so it goes on without a learner that has failed.
        if (work_or_stop(d_logger, run) == gr::block::WORK_DONE) {
            d_kernel.drop_learners();
            run();
        }
        for (int symbol = 0; symbol < n_sym; ++symbol)
            d_kernel.give(symbol, {frame + static_cast<size_t>(symbol) * d_fft_len});
        renew_report(d_kernel.found());
        if (const auto kept = d_kept.lock())
            keep(n_sym, *kept);
    }

    void get_channel_state(std::vector<gr_complex>& taps) override
    {
        const std::lock_guard guard(d_mutex);
        taps = d_kernel.response();
    }

    std::shared_ptr<kept_symbols> start_keeping() override
    {
        const std::lock_guard guard(d_mutex);
        auto kept = std::make_shared<kept_symbols>();
        d_kept = kept;
        return kept;
    }

private:
    void keep(int count, kept_symbols& kept) const
    {
        const std::lock_guard guard(kept.mutex);
        while (kept.waiting.size() * d_fft_len > kept_symbols::most_elements)
            kept.waiting.pop_front();
        for (int index = 0; index < count; ++index) {
            const std::vector<gr_complex> row(d_fft_len);
            kept.waiting.push_back({row, row, std::vector<float>(d_fft_len), index + 1 == count});
            auto& symbol = kept.waiting.back();
            d_kernel.give(
                index, {symbol.equalized.data(), symbol.variances.data(), symbol.channel.data()});
        }
    }

    std::mutex d_mutex;
    kernel::ofdm::stock_frames d_kernel;
    std::weak_ptr<kept_symbols> d_kept;
    gr::logger_ptr d_logger = std::make_shared<gr::logger>("ofdm_equalizer_kalman");
};

ofdm_equalizer_kalman::sptr
ofdm_equalizer_kalman::make(int fft_len,
                            const std::vector<gr_complex>& constellation,
                            const std::vector<std::vector<int>>& occupied_carriers,
                            const std::vector<std::vector<int>>& pilot_carriers,
                            const std::vector<std::vector<gr_complex>>& pilot_symbols,
                            int symbols_skipped,
                            bool input_is_shifted,
                            ofdm_learners learners)
{
    return std::make_shared<ofdm_equalizer_kalman_impl>(
        fft_len,
        constellation,
        ofdm_carriers{occupied_carriers, pilot_carriers, pilot_symbols},
        symbols_skipped,
        input_is_shifted,
        std::move(learners));
}

} // namespace gr::kalmanchan
