#include "kernels/cdma2000/tracker.h"

#include "kernels/cdma2000/pilots.h"
#include "kernels/cdma2000/spreading.h"
#include "kernels/core/median.h"

#include <array>
#include <cmath>
#include <numeric>

namespace gr::kalmanchan::kernel::cdma2000 {

namespace {

/// Many taps that fade fast need more passes. Beyond two, one is added for each time that their
/// errors make up this share of the noise, which costs 0.17 dB.
constexpr double error_per_pass = 0.04;
constexpr int most_passes = 4;
/// The passes before the last only make soft symbols, which a held gain does as well and faster.
constexpr update_schedule draft_schedule{64, 8};
/// Of the received power: 15 dB down until there is a residual to measure, and at least 40 dB down.
constexpr float first_noise_share = 0.03F, least_noise_share = 1e-4F;
/// The filter does best with the noise that the soft symbols leave, unless that is far too little.
constexpr float least_assumed = 0.6F;
/// Of the received power. A tap's own measurement is noisy, and may seem to explain all of it.
constexpr float least_interference = 0.2F;
constexpr float loudest_step = 1e34F; ///< the filter's products would overflow a float

/// Of one antenna's pilot over a step, when all together send unit power.
float pilot_energy(int antennas) { return step_chips * pilot_share / antennas; }

float step_power(const cfloat* samples)
{
    std::array<float, max_lanes> sums{}; // so that the compiler vectorizes it
    const auto* parts = reinterpret_cast<const float*>(samples);
    for (int at = 0; at < 2 * step_chips; at += max_lanes)
        for (int lane = 0; lane < max_lanes; ++lane)
            sums[lane] += parts[at + lane] * parts[at + lane];
    const float power = std::accumulate(sums.begin(), sums.end(), 0.0F) / step_chips;
    return power > 0 && power < loudest_step ? power : NAN;
}

} // namespace

tracker::tracker(const cdma2000_settings& settings, const cdma2000_learner& learner, int most_steps)
    : d_tx(in_range("tx_antennas", settings.tx_antennas, 1, max_antennas)),
      d_rx(in_range("rx_antennas", settings.rx_antennas, 1, max_antennas)),
      d_automatic(in_range("passes", settings.passes, 0, most_passes) == 0),
      d_lag(in_range("lag", settings.lag, 0, 64)), d_schedule(settings.schedule),
      d_draft_schedule(d_schedule.updates < d_schedule.period ? d_schedule : draft_schedule),
      d_pilots(d_tx), d_noise_share(first_noise_share),
      d_loadings(d_tx, code_loading(settings.bits_per_symbol, d_tx))
{
    require(learner != nullptr, "the learner must not be empty");
    // The filter runs in work(), which is too late to refuse a setting.
    in_range("the schedule's period", settings.schedule.period, 1, 1 << 20);
    in_range("the schedule's updates", settings.schedule.updates, 1, settings.schedule.period);
    for (int pass = 0; pass < (d_automatic ? most_passes : settings.passes); ++pass)
        d_passes.emplace_back(d_rx * d_tx, learner);
    const std::vector<cfloat> pn = short_pn();
    const auto amplitude = static_cast<float>(1 / std::sqrt(d_tx));
    for (int chip = 0; chip < pn_period + most_steps * step_chips; ++chip) {
        for (int t = 0; t < d_tx; ++t)
            d_pilots[t].push_back(pn[chip % pn_period] * pilot_sign(t, chip / spreading_factor));
        d_scrambler.push_back(pn[chip % pn_period] * amplitude);
    }
}

tracker::report tracker::equalize(const stretch& given)
{
    d_stretch = given;
    const float level = measure_powers(given.samples);
    measure_pilots();
    d_passes[0].smooth(d_measured, d_variances, given.fresh, d_channel);
    float noise = d_noise_share * level, reported_noise = 0;
    const auto measure_noise = [&] {
        const float left = cancel_chips();
        reported_noise = noise_from(left, noise);
        noise = std::max(left, least_assumed * reported_noise);
    };

    int passes = 1;
    for (size_t pass = 1; pass < d_passes.size(); ++pass) {
        const double error =
            std::accumulate(d_channel.error.begin(), d_channel.error.end(), 0.0) / given.steps;
        if (d_automatic && d_chip_power * error < error_per_pass * (passes - 1) * noise) {
            d_passes[pass].start_over();
            continue;
        }
        ++passes;
        filter(0, d_draft_schedule, noise);
        soft_chips();
        cancel_chips();
        measure_residual();
        d_passes[pass].smooth(d_measured, d_variances, given.fresh, d_channel);
        measure_noise();
    }
    filter(d_lag, d_schedule, noise);
    const float assumed_power = d_chip_power;
    if (passes == 1) {
        soft_chips();
        measure_noise();
    }
    shrink_for_unit_power(assumed_power);
    d_noise_share =
        level > 0 ? std::clamp(noise / level, least_noise_share, 1.0F) : first_noise_share;
    return {d_passes[passes - 1], passes, reported_noise, d_chip_power, d_loadings};
}

const cfloat* tracker::pilot(int antenna) const
{
    return d_pilots[antenna].data() + d_stretch.first_step * step_chips % pn_period;
}

float tracker::measure_powers(const cfloat* samples)
{
    d_powers.clear();
    d_known_powers.clear();
    for (int step = 0; step < d_stretch.steps; ++step)
        for (int r = 0; r < d_rx; ++r) {
            d_powers.push_back(
                step_power(samples + r * d_stretch.row() + early_taps + step * step_chips));
            if (!std::isnan(d_powers.back()))
                d_known_powers.push_back(d_powers.back());
        }
    return median(d_known_powers);
}

void tracker::correlate_pilots(const cfloat* samples)
{
    const auto per_gain = static_cast<float>(std::sqrt(d_tx / double{pilot_share}) / step_chips);
    d_sums.resize(d_stretch.steps * search_taps);
    for (int link = 0, links = d_rx * d_tx; link < links; ++link) {
        const cfloat* row = samples + link / d_tx * d_stretch.row();
        correlate(row, pilot(link % d_tx), d_stretch.steps, d_sums.data());
        for (int step = 0; step < d_stretch.steps; ++step)
            for (int tap = 0; tap < search_taps; ++tap)
                d_measured[(step * links + link) * search_taps + tap] +=
                    d_sums[step * search_taps + tap] * per_gain;
    }
}

void tracker::measure_pilots()
{
    d_measured.assign(d_powers.size() * d_tx * search_taps, 0);
    d_variances.resize(d_measured.size());
    correlate_pilots(d_stretch.samples);
    const float own_power = d_chip_power / d_tx;
    for (size_t row = 0; row < d_powers.size(); ++row)
        for (int tap = 0; tap < search_taps; ++tap) {
            // The data on a tap's own path are orthogonal to its pilot.
            const size_t first = row * d_tx * search_taps + tap;
            float own = 0;
            for (int t = 0; t < d_tx; ++t)
                own += std::norm(d_measured[first + t * search_taps]) * own_power;
            // In this order, a NaN is kept.
            const float others = std::max(d_powers[row] - own, least_interference * d_powers[row]);
            for (int t = 0; t < d_tx; ++t)
                d_variances[first + t * search_taps] = others / pilot_energy(d_tx);
        }
}

void tracker::measure_residual()
{
    d_measured = d_channel.taps;
    correlate_pilots(d_residual.data());
    const int row_size = d_tx * search_taps;
    for (size_t row = 0; row < d_powers.size(); ++row)
        std::fill_n(&d_variances[row * row_size], row_size, d_powers[row] / pilot_energy(d_tx));
}

void tracker::filter(int lag, update_schedule schedule, float noise)
{
    const int count = d_stretch.chips();
    const cfloat* samples = d_stretch.samples + d_channel.first;
    if (d_rx > 1) {
        d_interleaved.resize(count * d_rx);
        for (int r = 0; r < d_rx; ++r)
            for (int i = 0; i < count; ++i)
                d_interleaved[i * d_rx + r] = samples[r * d_stretch.row() + i];
        samples = d_interleaved.data();
    }
    // The filter is made for chips of unit power. Only the ratio to the noise sets its gain.
    d_noise.resize(count / held_chips);
    for (size_t part = 0; part < d_noise.size(); ++part)
        d_noise[part] = noise / d_chip_power + d_channel.error[part * held_chips / step_chips];
    d_delay = d_channel.span + lag - 1;
    d_chips.resize((count + d_delay) * d_tx);
    d_chip_variances.resize(d_chips.size());
    d_filter.filter({d_channel.span, d_tx, d_rx, 1.0F / d_tx},
                    lag,
                    schedule,
                    {count,
                     samples,
                     d_channel.held.data(),
                     d_noise.data(),
                     d_chips.data(),
                     d_chip_variances.data(),
                     held_chips});
}

void tracker::soft_chips()
{
    const int count = d_stretch.chips() / spreading_factor;
    const long first_symbol = d_stretch.first_step * (step_chips / spreading_factor);
    const cfloat* scrambler = d_scrambler.data() + (pilot(0) - d_pilots[0].data());
    d_axes.resize(count * code_axes);
    d_axis_variances.resize(count);
    d_sent.resize(d_tx * d_stretch.chips());
    float learnt_power = 0;
    for (int t = 0; t < d_tx; ++t) {
        const auto add_pilot = [&](float amplitude) {
            for (int n = 0; n < count; ++n)
                d_axes[n * code_axes] += amplitude * pilot_sign(t, first_symbol + n);
        };
        despread_axes({chips() + t, variances() + t, d_tx, 1.0F / d_tx},
                      d_chip_power,
                      pilot(0),
                      count,
                      d_axes.data(),
                      d_axis_variances.data());
        add_pilot(-std::sqrt(pilot_share));
        d_loadings[t].soften(d_axes.data(), d_axis_variances.data(), count);
        add_pilot(std::sqrt(pilot_share));
        spread_axes(d_axes.data(), scrambler, count, &d_sent[t * d_stretch.chips()]);
        learnt_power += d_loadings[t].chip_power() / d_tx;
    }
    d_chip_power = learnt_power;
}

/// Whoever reads the chips divides them by 1 - variance / (1 / antennas). This keeps the result of
/// that unbiased, and gives it the variance that it has among chips of the assumed power.
void tracker::shrink_for_unit_power(float assumed_power)
{
    const float excess = (assumed_power - 1) * d_tx;
    for (size_t i = 0; i < d_chips.size(); ++i) {
        const float scale = 1 / (1 + excess * d_chip_variances[i]);
        d_chips[i] *= scale;
        d_chip_variances[i] *= assumed_power * scale;
    }
}

float tracker::cancel_chips()
{
    d_residual.assign(d_stretch.samples, d_stretch.samples + d_rx * d_stretch.row());
    for (int link = 0; link < d_rx * d_tx; ++link)
        cancel(&d_sent[link % d_tx * d_stretch.chips()],
               &d_channel.held[link * d_channel.span],
               d_channel.span,
               d_rx * d_tx * d_channel.span,
               d_stretch.steps,
               &d_residual[link / d_tx * d_stretch.row() + d_channel.first]);
    return measure_powers(d_residual.data());
}

/// Unsure soft symbols absorb noise, and add their errors to what is left. The silent codes show
/// the noise without either, but with a held gain's errors. So the surer the symbols, the less they
/// count.
float tracker::noise_from(float left, float assumed) const
{
    float on_silent_codes = 0, share_left = 0;
    for (const code_loading& loading : d_loadings) {
        on_silent_codes += assumed * loading.noise_ratio() / d_tx;
        share_left += loading.noise_left() / d_tx;
    }
    share_left = std::clamp(share_left, 1e-3F, 1.0F);
    return std::clamp(on_silent_codes, left * share_left, left / share_left);
}

} // namespace gr::kalmanchan::kernel::cdma2000
