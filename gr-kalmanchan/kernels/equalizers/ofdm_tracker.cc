#include "kernels/equalizers/ofdm_tracker.h"

#include <algorithm>
#include <numeric>

namespace gr::kalmanchan::kernel {

namespace {
constexpr float least_noise = 1e-6F;
constexpr int lag = 7; // of the smoother, in symbols
constexpr int usual_symbols = 128;
constexpr double doppler_guess = 0.015;
constexpr int doppler_margin = 1; // in a fade, too slow a model costs more than too fast a one
constexpr float memory_frames = 32;
constexpr double tracking_snr_db = 0; // frames of noise alone read -10 dB or less

// The first shares: a half Gaussian that falls to 1/e at a fifth of the modes, which keeps echoes
// within a quarter of the symbol. Its height, 2 * 5 / sqrt(pi), makes them sum to one.
constexpr float first_share_decay = 5, first_share_height = 5.6F;
// The first decisions assume 10 dB. Their misfit is about this much noise and the rest error of the
// taps; the last frames' noise is believed if it lies between the two ratios to that misfit.
constexpr float first_misfit = 0.1F, misfit_noise = 0.7F;
constexpr float least_usual_noise = 0.25F, most_usual_noise = 1.5F;
constexpr float loudest_data = 4; // over the sync words: the stock QPSK
// The usual level over a frame's first. Rayleigh fading is 20 dB down once in a hundred times, and
// never 15 dB up: beyond these, the gain has changed.
constexpr float deepest_fade = 100, least_level = 0.03F, highest_peak = 30;
// The first taps show a mode beyond its usual share if it has this many times their noise, which a
// mean of three passes once in fifty times. It is given a part of the excess.
constexpr float clear_mode = 2.5F, excess_share = 0.25F;
constexpr float least_mode_power = 0.01F; // of the noise, so that any mode can come back
// The noise follows each symbol at this rate, and a burst counts as 9 dB at the most.
constexpr float noise_rate = 0.25F, most_noise_rise = 8;
constexpr float least_unfitted = 0.1F; // of the noise, however much of it the modes absorb
// Wrong pilots follow on from the last in half of the symbols, and right ones in all but the
// noisiest. The share is a mean over so many.
constexpr float trusted_agreement = 0.8F, agreement_symbols = 32;
// A slip is a turn of over 32 degrees (this cosine), short of 8-PSK's symmetry of 45, for which the
// last three symbols' pilots give so many nats over no turn: noise does that once in 20,000 times.
constexpr float slip_cosine = 0.85F, slip_nats = 10, pilot_memory = 0.7F;
// A frame teaches only if its channel is within 20 dB of its first taps, and half as much at 10 dB
// of SNR as without noise. It may show a mode at no more than so many times its usual share.
constexpr float faintest_frame = 0.01F, half_weight_snr = 10, most_growth = 4;
// The usual noise jumps to a frame's that is 6 dB away. Else it follows at noise_rate, and the
// level, which fades, more slowly.
constexpr double noise_jump = 4, level_rate = 0.1;
} // namespace

ofdm_tracker::ofdm_tracker(carrier_layout layout,
                           const std::vector<cfloat>& constellation,
                           model_ladder ladder)
    : d_carriers(std::move(layout), constellation), d_layout(d_carriers.layout()),
      d_start(d_layout, d_carriers.symbol_scale()), d_size(d_layout.modes * d_layout.tiles),
      d_bank(d_layout.modes, ladder.order(), d_layout.tiles),
      d_smoother(d_layout.modes, std::max(lag + 1, ladder.order()), d_layout.tiles),
      d_selector(std::move(ladder), doppler_guess), d_response(d_layout.fft_len)
{
    d_shares = d_powers = d_measured = d_variances = d_scaled = std::vector<float>(d_layout.modes);
    d_first = d_modes = d_seen = d_seen_before = std::vector<cfloat>(d_size);
    d_steps.reserve(usual_symbols);
    d_predictions.reserve(usual_symbols * d_size);
    d_uncertainties.reserve(usual_symbols * d_layout.modes);
    for (int mode = 0; mode < d_layout.modes; ++mode)
        d_shares[mode] = std::exp(-std::pow(first_share_decay * mode / d_layout.modes, 2.0F)) *
                         first_share_height / d_layout.modes;
}

void ofdm_tracker::equalize(cfloat* frame, int symbols, const cfloat* taps)
{
    if (symbols <= 0)
        return;
    d_found.tracking = false;
    if (!begin(frame, symbols, taps)) {
        std::fill_n(frame, static_cast<size_t>(symbols) * d_layout.fft_len, cfloat());
        std::fill(d_response.begin(), d_response.end(), cfloat());
        return;
    }
    d_steps.resize(symbols);
    d_predictions.resize(static_cast<size_t>(symbols) * d_size);
    d_uncertainties.resize(static_cast<size_t>(symbols) * d_layout.modes);

    const float first_noise = d_noise;
    forward(frame, symbols, true);
    if (d_selector.choice(doppler_margin) > d_rung + 1) {
        d_noise = first_noise;
        forward(frame, symbols, false);
    }
    backward(frame, symbols);
    learn(symbols);
}

/// Sets the frame's level, delay, first modes, noise and powers. False if nothing shows a channel.
bool ofdm_tracker::begin(const cfloat* frame, int symbols, const cfloat* taps)
{
    // Without a tag, the frame equalizer passes on ones at first, and then our last response.
    const int length = d_layout.fft_len;
    const bool untagged = !taps || std::equal(taps + 1, taps + length, taps) ||
                          std::equal(taps, taps + length, d_response.begin());
    bool known = d_start.take_taps(taps);
    if (untagged || !known)
        known = d_start.take_pilots(frame) || known;
    if (!known)
        return false;
    d_start.centre(d_carriers.channel);

    load(frame, 0);
    float misfit = first_misfit;
    for (int round = 0; round < 2; ++round)
        misfit = std::max(d_carriers.decide(misfit, symbols == 1).misfit, least_noise);
    const float usual = d_usual_noise * d_start.power_gain();
    const bool plausible = usual > least_usual_noise * misfit && usual < most_usual_noise * misfit;
    d_noise = plausible ? usual : misfit_noise * misfit;
    d_noise = std::max(d_noise, least_noise);
    const float scale = d_carriers.symbol_scale();
    d_first_variance = d_noise * std::clamp(scale * scale, 1.0F, loudest_data);

    d_carriers.correction = d_carriers.channel;
    std::fill(d_first.begin(), d_first.end(), cfloat());
    d_carriers.analyze(d_first.data(), 1);
    // A frame may start in a fade, and will not stay there.
    d_level = d_usual_level * d_start.power_gain();
    d_level = d_level > least_level && d_level < deepest_fade ? d_level : 1;
    choose_powers();
    return true;
}

/// The usual shares, and whatever more the initial taps show.
void ofdm_tracker::choose_powers()
{
    const int modes = d_layout.modes, tiles = d_layout.tiles;
    for (int mode = 0; mode < modes; ++mode) {
        const int from = std::max(mode - 1, 0) * tiles, to = std::min(mode + 2, modes) * tiles;
        float near = 0;
        for (int i = from; i < to; ++i)
            near += std::norm(d_first[i]) / (to - from);
        d_powers[mode] = std::max(d_shares[mode], 0.0F) * modes * d_level +
                         std::max(near - clear_mode * d_first_variance, 0.0F) * excess_share +
                         least_mode_power * d_noise;
    }
}

void ofdm_tracker::forward(const cfloat* frame, int symbols, bool teaches)
{
    // The combination that the selector sees has about half of the power.
    const float selector_scale = 2 / (d_size * d_level);
    restart(d_bank, d_rung, d_selector.choice(doppler_margin));
    d_bank.predict();
    update(d_bank, d_first.data(), d_first_variance);
    d_selector.restart();
    d_selector.observe(along_first(d_first.data()), d_first_variance * selector_scale, false);
    d_seen_before = d_first;
    std::fill(d_measured.begin(), d_measured.end(), 0.0F);
    d_pilot_sum = 0;
    d_last_pilots = 1;

    cfloat turn = 1;
    for (int index = 0; index < symbols; ++index) {
        cfloat* predicted = &d_predictions[static_cast<size_t>(index) * d_size];
        float* uncertainty = &d_uncertainties[static_cast<size_t>(index) * d_layout.modes];
        d_bank.predict();
        d_bank.read(0, predicted, uncertainty);
        load(frame, index);
        const float variance = measure(predicted, uncertainty, turn, index == symbols - 1);
        update(d_bank, d_seen.data(), variance);
        d_selector.observe(along_first(d_seen.data()), variance * selector_scale, teaches);
        d_steps[index] = {turn, d_noise};
        turn *= slip(d_carriers.pilot_sum());
        // Products of successive symbols show the powers without the noise.
        for (int mode = 0, i = 0; mode < d_layout.modes; ++mode)
            for (int tile = 0; tile < d_layout.tiles; ++tile, ++i)
                d_measured[mode] += (d_seen[i] * std::conj(d_seen_before[i])).real();
        d_seen.swap(d_seen_before);
    }
}

/// Puts the modes that a symbol shows in d_seen, returns their variance, and follows the noise.
/// The decisions are made twice, because in fast fading a prediction errs as much as the noise.
float ofdm_tracker::measure(const cfloat* predicted,
                            const float* uncertainty,
                            cfloat turn,
                            bool last)
{
    d_carriers.synthesize(predicted, turn);
    const float power = d_carriers.decide(d_noise + channel_error(uncertainty), last).power;
    std::fill(d_seen.begin(), d_seen.end(), cfloat());
    d_carriers.analyze(d_seen.data(), turn);
    const float variance = d_noise / power;
    float fitted = 0; // the share of the noise that goes into the channel
    for (int mode = 0, i = 0; mode < d_layout.modes; ++mode) {
        const float error = uncertainty[mode] * d_powers[mode], gain = error / (error + variance);
        fitted += gain / d_layout.modes;
        for (int tile = 0; tile < d_layout.tiles; ++tile, ++i)
            d_seen[i] = predicted[i] + d_seen[i] * gain;
    }
    d_carriers.synthesize(d_seen.data(), turn);
    const float noise =
        d_carriers.decide(2 * d_noise, last).misfit / std::max(1 - fitted, least_unfitted);
    d_carriers.analyze(d_seen.data(), turn);
    if (power > 0)
        d_noise =
            std::max(d_noise + (std::min(noise, most_noise_rise * d_noise) - d_noise) * noise_rate,
                     least_noise);
    return variance;
}

/// Decisions cannot tell a channel from one turned by the constellation's symmetry, and a flat fade
/// may swap the two. Returns the turn that the pilots ask for; usually none.
cfloat ofdm_tracker::slip(cfloat pilot_sum)
{
    if (pilot_sum == cfloat())
        return 1;
    const bool agrees = (pilot_sum * std::conj(d_last_pilots)).real() > 0;
    d_pilot_agreement += (static_cast<float>(agrees) - d_pilot_agreement) / agreement_symbols;
    d_last_pilots = pilot_sum;
    d_pilot_sum = trusts_pilots() ? pilot_memory * d_pilot_sum + pilot_sum / (2 * d_noise) : 0;
    const float size = std::sqrt(std::norm(d_pilot_sum));
    if (!(d_pilot_sum.real() < slip_cosine * size && size - d_pilot_sum.real() > slip_nats))
        return 1;
    const cfloat turn = d_pilot_sum / size;
    d_pilot_sum = 0;
    return turn;
}

/// A smoother runs from the end. It is given each symbol as decided again, with its own prediction
/// and the forward filter's.
void ofdm_tracker::backward(cfloat* frame, int symbols)
{
    const int modes = d_layout.modes, tiles = d_layout.tiles;
    restart(d_smoother, d_smoother_rung, d_selector.choice(0));
    for (int index = symbols - 1; index >= 0; --index) {
        const cfloat* predicted = &d_predictions[static_cast<size_t>(index) * d_size];
        const float* uncertainty = &d_uncertainties[static_cast<size_t>(index) * modes];
        const auto [turn, noise] = d_steps[index];
        d_smoother.predict();
        d_smoother.read(0, d_modes.data(), d_variances.data());
        for (int mode = 0, i = 0; mode < modes; ++mode) {
            // Both filters started from the same prior, which must count only once.
            const float ahead = uncertainty[mode] + 1e-12F, behind = d_variances[mode] + 1e-12F;
            const float scale =
                1 / std::max(ahead + behind - ahead * behind, std::max(ahead, behind));
            d_variances[mode] = ahead * behind * scale;
            for (int tile = 0; tile < tiles; ++tile, ++i)
                d_modes[i] = (predicted[i] * behind + d_modes[i] * ahead) * scale;
        }
        load(frame, index);
        d_carriers.synthesize(d_modes.data(), turn);
        const auto verdict =
            d_carriers.decide(noise + channel_error(d_variances.data()), index == symbols - 1);
        d_seen = d_modes;
        d_carriers.analyze(d_seen.data(), turn);
        update(d_smoother, d_seen.data(), noise / verdict.power);
        if (index + lag < symbols)
            put_out(frame, index + lag, lag, index + lag == symbols - 1);
    }
    d_smoother.predict();
    update(d_smoother, d_first.data(), d_first_variance);
    for (int index = std::min(lag, symbols) - 1; index >= 0; --index)
        put_out(frame, index, index + 1, index == symbols - 1);
}

/// Equalizes a symbol with the smoother's estimate of that age.
void ofdm_tracker::put_out(cfloat* frame, int index, int age, bool last)
{
    d_smoother.read(age, d_modes.data(), d_variances.data());
    load(frame, index);
    d_carriers.synthesize(d_modes.data(), d_steps[index].turn);
    for (int slot = 0; last && slot < d_layout.slots(); ++slot) {
        const cdouble h(d_carriers.channel.re[slot], d_carriers.channel.im[slot]);
        if (const int bin = d_layout.bins[slot]; bin >= 0)
            d_response[bin] = h / cdouble(d_start.weights()[slot] * d_carriers.symbol_scale());
    }
    d_carriers.equalize(frame + static_cast<size_t>(index) * d_layout.fft_len);
}

void ofdm_tracker::learn(int pairs)
{
    const float total = std::accumulate(d_measured.begin(), d_measured.end(), 0.0F);
    if (!(total > faintest_frame * d_size * pairs && total < 1e12F))
        return;
    const float rate = std::max(1 / memory_frames, 1.0F / (++d_found.frames + 1));
    // A frame that is mostly noise says little about the shares.
    const float weight = rate / (1 + half_weight_snr * d_noise);
    int strong = 0;
    for (int mode = 0; mode < d_layout.modes; ++mode) {
        // Wrong decisions spread power over all modes, which would invite more wrong decisions.
        const float most = most_growth * std::max(d_shares[mode], 0.0F) + d_noise / d_layout.modes;
        d_shares[mode] +=
            weight * (std::clamp(d_measured[mode] / total, -most, most) - d_shares[mode]);
        strong += d_shares[mode] * d_layout.modes > d_noise;
    }
    const double noise = d_noise / d_start.power_gain();
    const bool jumped = noise > noise_jump * d_usual_noise || noise < d_usual_noise / noise_jump;
    d_usual_noise += (noise - d_usual_noise) * (jumped ? 1 : noise_rate);
    const double level = total / (d_size * pairs) / d_start.power_gain();
    const bool moved = level > highest_peak * d_usual_level || level < d_usual_level / deepest_fade;
    d_usual_level += (level - d_usual_level) * (moved ? 1 : level_rate);
    d_found.snr_db = 10 * std::log10(total / (d_size * pairs) / d_noise);
    d_found.tracking = d_found.snr_db > tracking_snr_db;
    d_found.doppler = d_selector.doppler();
    d_found.delay_span = static_cast<double>(strong) / d_layout.modes;
}

void ofdm_tracker::restart(ar_bank& bank, int& rung, int wanted)
{
    if (rung != wanted)
        d_selector.apply(rung = wanted, bank);
    bank.reset();
}

/// The banks' models have unit power. Their gains depend only on the ratio of noise to power.
void ofdm_tracker::update(ar_bank& bank, const cfloat* modes, float variance)
{
    for (int mode = 0; mode < d_layout.modes; ++mode)
        d_scaled[mode] = variance / d_powers[mode];
    bank.update(modes, d_scaled.data());
}

/// Per carrier.
float ofdm_tracker::channel_error(const float* variances) const
{
    return std::inner_product(d_powers.begin(), d_powers.end(), variances, 0.0F) / d_layout.modes;
}

/// Any fixed combination of the modes fades like each of them, and this one starts strongest.
cfloat ofdm_tracker::along_first(const cfloat* modes) const
{
    cfloat sum = 0;
    for (int i = 0; i < d_size; ++i)
        sum += modes[i] * std::conj(d_first[i]);
    return sum * (std::sqrt(2 / d_level) / d_size);
}

/// The stock equalizers skip the pilots of the usual layout, so a wrong table can go unnoticed.
bool ofdm_tracker::trusts_pilots() const { return d_pilot_agreement > trusted_agreement; }

void ofdm_tracker::load(const cfloat* frame, int index)
{
    d_carriers.load(frame + static_cast<size_t>(index) * d_layout.fft_len,
                    index,
                    d_start.weights().data(),
                    trusts_pilots());
}

} // namespace gr::kalmanchan::kernel
