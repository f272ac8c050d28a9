#include "kernels/ofdm/tracker.h"

#include "kernels/ofdm/ici_canceller.h"
#include "kernels/ofdm/mode_finder.h"

#include <algorithm>

namespace gr::kalmanchan::kernel::ofdm {
namespace {
/// A mode's power on a carrier, over the noise. Leaving out a weaker one adds no more than that.
constexpr float weakest_mode = 1e-3F;
constexpr int least_depth = 8;
/// Of a mode's variance. To learn less from a symbol counts as that much.
constexpr float least_gain = 1e-4F;
/// Of the noise: a variance of the channel that is too small to be worth knowing by carrier.
constexpr float negligible_doubt = 0.03F;
/// Of the noise. With a pilot for each mode, the error is about the noise.
constexpr float resolved_error = 2;
constexpr int phase_rounds = 2;

using values_of_tile = std::array<cfloat, mode_basis::max_modes>;
} // namespace

tracker::tracker(const band& carriers, int antennas) : d_carriers(carriers), d_antennas(antennas)
{
    d_weights.resize(antennas, carriers.width);
    d_weighted.resize(antennas, carriers.width);
}

void tracker::set_modes(const std::vector<cfloat>& correlation, float noise)
{
    const int count = d_carriers.count;
    int tiles = 1, width = count;
    while (!modes_of_correlation(correlation.data(), width, weakest_mode * noise, d_first_modes)) {
        tiles *= 2;
        width = (count + tiles - 1) / tiles;
    }
    tiles = (count + width - 1) / width;
    d_tiles.resize(d_antennas * tiles);
    for (size_t index = 0; index < d_tiles.size(); ++index) {
        d_tiles[index].antenna = index / tiles;
        d_tiles[index].first = std::min<int>(index % tiles * width, count - width);
    }
    restore_modes();
}

void tracker::restore_modes()
{
    for (tile& part : d_tiles) {
        part.basis = d_first_modes;
        part.update.set_basis(part.basis);
    }
}

void tracker::refine_modes(float noise)
{
    for (tile& part : d_tiles) {
        const int modes = part.basis.modes();
        d_moments.assign(modes * modes, 0);
        for (int symbol = 0; symbol < d_symbols; ++symbol) {
            const cfloat* values = part.values[symbol];
            for (int i = 0; i < modes; ++i) {
                for (int j = 0; j < modes; ++j)
                    d_moments[i * modes + j] += values[i] * std::conj(values[j]);
                d_moments[i * modes + i] += part.variances[symbol][i];
            }
        }
        for (cfloat& moment : d_moments)
            moment /= d_symbols;
        modes_of_moments(d_moments, weakest_mode * noise, part.basis);
        part.update.set_basis(part.basis);
    }
}

int tracker::modes() const
{
    int count = 0;
    for (const tile& part : d_tiles)
        count += part.basis.modes();
    return count / d_antennas;
}

bool tracker::pilots_resolve(const symbol_plan& plan, float noise)
{
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        for (const int k : plan.pilot_places) {
            d_weights[antenna][k] = std::norm(plan.pilots[k]) / noise;
            d_weighted[antenna][k] = 0;
        }
    }
    for (tile& part : d_tiles) {
        part.predicted.fill(0);
        part.prior.fill(1);
    }
    gather(plan.pilot_places, 0);
    solve(0);
    float error = 0;
    for (const tile& part : d_tiles)
        for (int mode = 0; mode < part.basis.modes(); ++mode)
            error += part.posterior[mode] * part.basis.power(mode) / d_tiles.size();
    return error < resolved_error * noise;
}

void tracker::set_fading(const ar_model& fading)
{
    in_range("the AR order", fading.coefficients.size(), 1, max_order);
    d_fading = fading;
}

void tracker::begin(tile& part, int symbols)
{
    const int depth = std::max<int>(d_fading.coefficients.size(), least_depth);
    if (!part.bank || part.bank->depth() != depth)
        part.bank.emplace(mode_basis::max_modes, depth);
    const int modes = part.basis.modes();
    part.bank->set_modes(modes);
    for (int mode = 0; mode < modes; ++mode)
        part.bank->set_model(mode, d_fading);
    part.bank->reset();
    part.values.resize(symbols, modes);
    part.variances.resize(symbols, modes);
    part.measured.resize(symbols, teaching_modes);
}

void tracker::run(frame& heard, int symbols, const rows_of<float>& noises, guide decisions)
{
    d_symbols = symbols;
    d_least_noise = *std::min_element(noises[0], noises[0] + d_antennas * d_carriers.width);
    d_phases.assign(symbols, 0);
    if (decisions == guide::filled_in)
        d_filler.begin(heard, d_fading, d_least_noise);
    for (tile& part : d_tiles)
        begin(part, symbols);
    for (int symbol = 0; symbol < symbols; ++symbol) {
        for (tile& part : d_tiles) {
            part.bank->predict();
            part.bank->read(0, part.predicted.data(), part.prior.data());
            part.mean = part.predicted;
            part.posterior = part.prior;
        }
        if (decisions == guide::filled_in)
            observe_filled(heard, symbol, noises);
        else
            observe(heard, symbol, noises, decisions);
        for (tile& part : d_tiles)
            commit(part, symbol);
    }
    heard.tracked_symbols = std::max(heard.tracked_symbols, symbols);
    if (std::any_of(d_phases.begin(), d_phases.end(), [](float phase) { return phase != 0; }))
        for (int round = 0; round < phase_rounds; ++round)
            refine_phases(heard, noises, decisions);
    d_rotations.resize(symbols);
    for (int symbol = 0; symbol < symbols; ++symbol)
        d_rotations[symbol] = std::polar(1.0F, d_phases[symbol]);
}

/// Sets the symbol's phase, and each tile's mean and posterior.
void tracker::observe(frame& heard, int symbol, const rows_of<float>& noises, guide decisions)
{
    const symbol_view view(heard, symbol, noises);
    const symbol_plan& plan = *view.plan;
    const bool is_decided = decides(decisions) && view.alphabet && plan.has_data();
    const float before = symbol ? d_phases[symbol - 1] : 0, share = oscillator.share();
    float& phase = d_phases[symbol] = before;
    joint_update::agreement seen{};
    const auto update = [&](const std::vector<int>& places) {
        seen = gather(places, before);
        phase = before + share * common_phase::angle_of(seen);
        solve(phase);
    };

    // If the phase wanders, the pilots find it first, and decisions on it are made twice.
    const bool predicts = is_decided && decisions == guide::prediction;
    if (!plan.pilot_places.empty() && (!is_decided || (predicts && share > 0))) {
        weigh_pilots(view);
        update(plan.pilot_places);
    }
    const int rounds = predicts && share > 0 ? 2 : 1;
    for (int round = 0; is_decided && round < rounds; ++round) {
        if (predicts)
            for (const tile& part : d_tiles)
                put_channel(heard, symbol, part, part.mean.data(), part.posterior.data(), phase);
        weigh_elements(view, d_weights, d_weighted);
        update(plan.used_places);
    }
    // Seen again, a symbol would count twice in the oscillator's test.
    if (symbol >= heard.tracked_symbols)
        oscillator.observe(seen);
}

/// Borrowed pilots cannot show the symbol's own phase.
void tracker::observe_filled(const frame& heard, int symbol, const rows_of<float>& noises)
{
    for (int antenna = 0; antenna < d_antennas; ++antenna)
        d_filler.weigh(
            heard, antenna, symbol, noises[antenna], d_weights[antenna], d_weighted[antenna]);
    gather(d_filler.places(), 0);
    solve(0);
}

void tracker::weigh_pilots(const symbol_view& symbol)
{
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        const branch& from = symbol.branches[antenna];
        for (const int k : symbol.plan->pilot_places) {
            const cfloat y = from.clean[k], pilot = symbol.plan->pilots[k];
            const float precision = y == cfloat() ? 0 : 1 / (from.noise[k] + from.ici[k]);
            d_weights[antenna][k] = std::norm(pilot) * precision;
            d_weighted[antenna][k] = y * std::conj(pilot) * precision;
        }
    }
}

/// Compares the evidence on these carriers with the prediction at that phase.
joint_update::agreement tracker::gather(const std::vector<int>& places, float phase)
{
    joint_update::agreement sum{};
    for (tile& part : d_tiles) {
        const auto from = std::lower_bound(places.begin(), places.end(), part.first);
        const auto to = std::lower_bound(from, places.end(), part.first + part.basis.width());
        part.update.gather(places.data() + (from - places.begin()),
                           to - from,
                           part.first,
                           d_weights[part.antenna],
                           d_weighted[part.antenna]);
        const auto [match, energy] = part.update.compare(part.predicted.data());
        sum.match += match;
        sum.energy += energy;
    }
    sum.match *= std::polar(1.0F, -phase);
    return sum;
}

void tracker::solve(float phase)
{
    const cfloat turn = std::polar(1.0F, -phase);
    for (tile& part : d_tiles)
        part.update.solve(part.predicted.data(),
                          part.prior.data(),
                          turn,
                          part.mean.data(),
                          part.posterior.data());
}

/// Gives each mode's smoother the one measurement that leads from its prior to its posterior.
void tracker::commit(tile& part, int symbol)
{
    ar_bank& bank = *part.bank;
    values_of_tile values;
    std::array<float, mode_basis::max_modes> variances;
    bool learnt = false;
    for (int mode = 0; mode < bank.modes(); ++mode) {
        const float prior = part.prior[mode], posterior = part.posterior[mode];
        const float gain = std::max(prior > 0 ? 1 - posterior / prior : 0, least_gain);
        values[mode] = part.predicted[mode] + (part.mean[mode] - part.predicted[mode]) / gain;
        variances[mode] = posterior / gain;
        learnt = learnt || posterior < prior;
        if (mode < teaching_modes)
            part.measured[symbol][mode] = {values[mode], variances[mode]};
    }
    if (learnt)
        bank.update(values.data(), variances.data());

    const int oldest = std::min(symbol, bank.depth() - 1);
    const int newest = symbol == d_symbols - 1 ? 0 : bank.depth() - 1;
    for (int age = oldest; age >= newest; --age)
        bank.read(age, part.values[symbol - age], part.variances[symbol - age]);
}

/// Each symbol's phase again, now that the modes are smoothed.
void tracker::refine_phases(frame& heard, const rows_of<float>& noises, guide decisions)
{
    float walk = 1e-12F;
    for (int symbol = 1; symbol < d_symbols; ++symbol)
        walk += std::pow(d_phases[symbol] - d_phases[symbol - 1], 2.0F) / (d_symbols - 1);
    for (int symbol = 0; symbol < d_symbols; ++symbol) {
        const symbol_view view(heard, symbol, noises);
        const bool is_decided = decides(decisions) && view.alphabet;
        give_channel(heard, symbol);
        if (is_decided)
            weigh_elements(view, d_weights, d_weighted);
        else
            weigh_pilots(view);
        float pull = 0, information = 0.5F / walk;
        for (int antenna = 0; antenna < d_antennas; ++antenna) {
            const cfloat* channel = view.branches[antenna].channel;
            for (const int k : is_decided ? view.plan->used_places : view.plan->pilot_places) {
                pull += (d_weighted[antenna][k] * std::conj(channel[k])).imag();
                information += d_weights[antenna][k] * std::norm(channel[k]);
            }
        }
        d_phases[symbol] += pull / information;
    }
}

void tracker::put_channel(frame& heard,
                          int symbol,
                          const tile& part,
                          const cfloat* values,
                          const float* variances,
                          float phase)
{
    const cfloat rotation = std::polar(1.0F, phase);
    values_of_tile turned;
    for (int mode = 0; mode < part.basis.modes(); ++mode)
        turned[mode] = values[mode] * rotation;
    frame::antenna& at = heard.antennas[part.antenna];
    part.basis.expand(turned.data(), at.channel[symbol] + part.first);
    part.basis.spread(variances, at.doubt[symbol] + part.first, negligible_doubt * d_least_noise);
}

void tracker::give_channel(frame& heard, int symbol)
{
    for (const tile& part : d_tiles)
        put_channel(
            heard, symbol, part, part.values[symbol], part.variances[symbol], d_phases[symbol]);
}

void tracker::slope_of(const tile& part, int symbol, float share, cfloat* slopes) const
{
    const slope_stencil stencil(symbol, d_symbols);
    const int modes = part.basis.modes();
    std::fill_n(slopes, modes, cfloat());
    for (int i = 0; i < stencil.size; ++i) {
        const cfloat weight = share * stencil.weights[i] * d_rotations[stencil.first + i];
        const cfloat* values = part.values[stencil.first + i];
        for (int mode = 0; mode < modes; ++mode)
            slopes[mode] += weight * values[mode];
    }
}

void tracker::give_slope(int antenna, int symbol, float share, cfloat* slope)
{
    values_of_tile slopes;
    for (const tile& part : d_tiles) {
        if (part.antenna == antenna) {
            slope_of(part, symbol, share, slopes.data());
            part.basis.expand(slopes.data(), slope + part.first);
        }
    }
}

float tracker::channel_power(int antenna) const
{
    float sum = 0;
    for (const tile& part : d_tiles)
        for (int symbol = 0; part.antenna == antenna && symbol < d_symbols; ++symbol)
            for (int mode = 0; mode < part.basis.modes(); ++mode)
                sum += std::norm(part.values[symbol][mode]) * part.basis.power(mode);
    return sum * d_antennas / d_tiles.size() / d_symbols;
}

float tracker::slope_power(int antenna)
{
    constexpr int stride = 3; // symbols; a slope changes slowly
    values_of_tile slopes;
    float sum = 0;
    int count = 0;
    for (const tile& part : d_tiles) {
        for (int symbol = 0; part.antenna == antenna && symbol < d_symbols; symbol += stride) {
            slope_of(part, symbol, 1, slopes.data());
            for (int mode = 0; mode < part.basis.modes(); ++mode)
                sum += std::norm(slopes[mode]) * part.basis.power(mode);
            ++count;
        }
    }
    return sum / count;
}

void tracker::teach(doppler_selector& selector) const
{
    const tile& part = d_tiles[d_tiles.size() / d_antennas / 2];
    for (int mode = 0; mode < std::min(teaching_modes, part.basis.modes()); ++mode) {
        selector.restart();
        for (int symbol = 0; symbol < d_symbols; ++symbol) {
            const auto [value, variance] = part.measured[symbol][mode];
            selector.observe(value, variance, symbol > 0);
        }
    }
}

} // namespace gr::kalmanchan::kernel::ofdm
