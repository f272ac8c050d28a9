#include <gnuradio/kalmanchan/cdma2000_kalman_equalizer.h>

#include "kernels/cdma2000/pilots.h"
#include "kernels/cdma2000/tracker.h"
#include "kernels/tracking/delay_spread.h"
#include "lib/stream/group_block.h"
#include "lib/stream/latest_report.h"

#include <numeric>

namespace gr::kalmanchan {

class cdma2000_kalman_equalizer_impl : public cdma2000_kalman_equalizer,
                                       public group_block,
                                       latest_report
{
public:
    cdma2000_kalman_equalizer_impl(const cdma2000_settings& settings,
                                   const cdma2000_learner& learner)
        : gr::block(
              "cdma2000_kalman_equalizer",
              io_signature::make(settings.rx_antennas, settings.rx_antennas, sizeof(gr_complex)),
              output_ports(settings.tx_antennas)),
          group_block(batch_steps * step,
                      batch_steps *
                          std::max(step, settings.rx_antennas * settings.tx_antennas * taps)),
          d_tx(settings.tx_antennas), d_rx(settings.rx_antennas),
          d_tracker(settings, learner, margin_steps + batch_steps + 1), d_past(d_rx)
    {
        message_port_register_out(d_status_port);
    }

private:
    static constexpr int step = kernel::cdma2000::step_chips, taps = kernel::cdma2000::search_taps;
    static constexpr int early = kernel::cdma2000::early_taps;
    /// A stretch is three PN periods. It is equalized with a margin on both sides for the smoothers
    /// to settle in, and its late taps reach into one step more.
    static constexpr int stretch_steps = 384, margin_steps = 20;
    static constexpr int batch_steps = stretch_steps + margin_steps + 1;
    /// A stream's last stretch may be too short to show the codes or the noise.
    static constexpr int least_reported_steps = stretch_steps / 4;

    static io_signature::sptr output_ports(int tx_antennas)
    {
        std::vector<int> sizes(tx_antennas, sizeof(gr_complex));
        sizes.resize(2 * sizes.size(), sizeof(float));
        sizes.push_back(sizeof(gr_complex));
        return io_signature::makev(2 * tx_antennas, sizes.size(), sizes);
    }

    void begin_stream() override
    {
        for (auto& past : d_past)
            past.assign(early, 0);
        d_step = 0;
    }

    int process(const gr_vector_const_void_star& inputs,
                int given,
                bool last,
                const gr_vector_void_star& outputs) override
    {
        const int count = last ? given : stretch_steps * step;
        const int known = d_past[0].size(), behind = known / step;
        const int steps = behind + (given + step - 1) / step + (last ? 1 : -1);
        kernel::cdma2000::tracker::stretch stretch{
            nullptr, steps, d_step - behind, {behind, count / step}};
        const int row = stretch.row();
        d_samples.resize(d_rx * row);
        for (int r = 0; r < d_rx; ++r) {
            gr_complex* const first = &d_samples[r * row];
            gr_complex* end = std::copy(d_past[r].begin(), d_past[r].end(), first);
            end = std::copy_n(
                static_cast<const gr_complex*>(inputs[r]), std::min(given, row - known), end);
            std::fill(end, first + row, NAN);
        }
        stretch.samples = d_samples.data();
        const auto latest = d_tracker.equalize(stretch);
        if (d_step == 0 || count >= least_reported_steps * step)
            report(latest);

        pass_tags(count);
        for (int t = 0, first = behind * step * d_tx; t < d_tx; ++t) {
            emit_antenna(outputs, t, d_tracker.chips() + first + t, count);
            emit_antenna(outputs, d_tx + t, d_tracker.variances() + first + t, count);
        }
        const int modes = d_rx * d_tx * taps;
        emit(outputs, 2 * d_tx, &d_tracker.channel().taps[behind * modes], count / step * modes);

        const int kept = std::min(known + count, margin_steps * step + early);
        for (int r = 0; r < d_rx; ++r) {
            const gr_complex* end = &d_samples[r * row + known + count];
            d_past[r].assign(end - kept, end);
        }
        d_step += count / step;
        return count;
    }

    template <typename T>
    void emit_antenna(const gr_vector_void_star& outputs, int port, const T* values, int count)
    {
        auto* output = static_cast<T*>(outputs[port]);
        if (d_tx == 1)
            std::copy_n(values, count, output);
        else
            for (int i = 0; i < count; ++i)
                output[i] = values[i * d_tx];
        produce(port, count);
    }

    void report(const kernel::cdma2000::tracker::report& latest)
    {
        constexpr double chip_rate = kernel::cdma2000::chip_rate;
        const auto& profile = latest.last_pass.profile();
        const double power =
            latest.chip_power * std::accumulate(profile.begin(), profile.end(), 0.0);
        const bool tracking = latest.noise > 0 && latest.last_pass.stands_out();
        const findings found{tracking,
                             latest.noise > 0 ? 10 * std::log10(power / latest.noise) : NAN,
                             latest.last_pass.model().doppler * chip_rate / step,
                             latest.last_pass.model().doppler_offset * chip_rate / step,
                             kernel::delay_spread(profile) / chip_rate};
        std::vector<double> code_shares, code_levels;
        long codes_in_use = 0;
        for (const auto& loading : latest.loadings) {
            const auto& powers = loading.powers();
            for (size_t axis = 0; axis < powers.size(); axis += 2) {
                code_shares.push_back((powers[axis] + powers[axis + 1]) /
                                      (d_tx * latest.chip_power));
                codes_in_use += code_shares.back() > 0 ? 1 : 0;
            }
            code_levels.insert(code_levels.end(), loading.levels().begin(), loading.levels().end());
        }
        const pmt::pmt_t delays =
            described(lines_of(profile, -kernel::cdma2000::early_taps), "s", 1 / chip_rate);
        const pmt::pmt_t shifts =
            described(latest.last_pass.model().doppler_spectrum, "Hz", chip_rate / step);
        message_port_pub(d_status_port,
                         renew_report(found,
                                      {{"pilot_found", tracking},
                                       {"channel_len", d_tracker.channel().span},
                                       {"passes", latest.passes},
                                       {"delay_profile", delays},
                                       {"doppler_spectrum", shifts},
                                       {"pilot_share",
                                        double{kernel::cdma2000::pilot_share} / latest.chip_power},
                                       {"codes_in_use", codes_in_use},
                                       {"code_shares", code_shares},
                                       {"code_levels", code_levels}}));
    }

    int d_tx, d_rx;
    kernel::cdma2000::tracker d_tracker;
    std::vector<std::vector<gr_complex>> d_past; ///< [rx]: the margin before the next stretch
    std::vector<gr_complex> d_samples;
    long d_step = 0;
};

cdma2000_kalman_equalizer::sptr cdma2000_kalman_equalizer::make(const cdma2000_settings& settings,
                                                                const cdma2000_learner& learner)
{
    kernel::in_range("tx_antennas", settings.tx_antennas, 1, kernel::cdma2000::max_antennas);
    kernel::in_range("rx_antennas", settings.rx_antennas, 1, kernel::cdma2000::max_antennas);
    return gnuradio::make_block_sptr<cdma2000_kalman_equalizer_impl>(settings, learner);
}

} // namespace gr::kalmanchan
