#include "kernels/ofdm/burst_equalizer.h"

#include "kernels/core/flush_to_zero.h"

#include <algorithm>
#include <limits>

namespace gr::kalmanchan::kernel::ofdm {
namespace {

using guide = passes::guide;

constexpr double doppler_guess = 0.015;
/// Without a preamble, so many symbols' pilots stand for one.
constexpr int first_symbols = 8;
/// Data symbols that show the noise, where the preamble is a stand-in that may have been smoothed.
constexpr int noise_symbols = 3;
constexpr int noise_rounds = 2; // the second does without the carriers that have a tone
/// Times the noise. A mode of a hundredth of it does not help decisions, and each costs time.
constexpr float coarser_modes = 10;
constexpr int teaching_carriers = 4, teaching_symbols = 64;
/// A first pass is made again if it shows fading that is more rungs faster than its model.
constexpr int tolerated_rungs = 1, most_first_passes = 3;
/// In a shorter burst, decisions hardly have the time to slip.
constexpr int symbols_to_slip = 24;
// Wrong pilots follow on from the last in half of the symbols, and right ones in all but the
// noisiest. The share is a mean over so many.
constexpr float trusted_agreement = 0.8F, agreement_symbols = 32;
/// Of a pilot's noise: the variance of its miss of the line through the two before it.
constexpr float extrapolation_noise = 6;

/// The channel as a pilot shows it, at the first antenna; zero where there is none.
cfloat at_pilot(const frame& heard, int symbol, int carrier)
{
    const cfloat pilot = symbol < 0 ? 0 : heard.plans[symbol]->pilots[carrier];
    return pilot == cfloat() ? pilot : heard.antennas[0].received[symbol][carrier] / pilot;
}

/// How the pilots have turned since the symbol before; zero if none has stayed on its carrier.
cfloat pilots_step(const passes& work, int symbol)
{
    const float* noises = work.detected.noise.by_carrier()[0];
    cfloat sum = 0;
    for (const int k : work.heard.plans[symbol]->pilot_places)
        sum += at_pilot(work.heard, symbol, k) * std::conj(at_pilot(work.heard, symbol - 1, k)) /
               noises[k];
    return sum;
}

/// How the pilots miss the line through the two symbols before, as a gain on the last.
joint_update::agreement pilots_miss(const passes& work, int symbol)
{
    const symbol_plan& plan = *work.heard.plans[symbol];
    const float* noises = work.detected.noise.by_carrier()[0];
    joint_update::agreement sum{};
    for (const int k : plan.pilot_places) {
        const cfloat now = at_pilot(work.heard, symbol, k);
        const cfloat last = at_pilot(work.heard, symbol - 1, k);
        const cfloat before = at_pilot(work.heard, symbol - 2, k);
        if (now * last * before == cfloat())
            continue;
        const float precision = std::norm(plan.pilots[k]) / (extrapolation_noise * noises[k]);
        sum.match += (now - last + before) * std::conj(last) * precision;
        sum.energy += std::norm(last) * precision;
    }
    return sum;
}

int preamble_length(const frame& heard)
{
    const auto dense = [&](const symbol_plan* plan) {
        return 2 * plan->pilot_places.size() >= heard.plans[0]->used_places.size();
    };
    const int length =
        std::find_if_not(heard.plans.begin(), heard.plans.end(), dense) - heard.plans.begin();
    return std::min({length ? length : first_symbols, first_symbols, heard.symbols()});
}

guide first_guide(const passes& work)
{
    const frame& heard = work.heard;
    const bool on_pilots =
        heard.plans[0]->has_data() && pilots_anchor(heard.plans, heard.carriers, work.cp_len);
    return on_pilots ? guide::none : guide::prediction;
}

} // namespace

burst_equalizer::burst_equalizer(const band& carriers, int cp_len)
    : d_profile(carriers, cp_len), d_selector(jakes_ladder(), doppler_guess)
{
}

/// Finds the level, the modes and the noise. False if nothing was heard.
bool burst_equalizer::start(passes& work)
{
    frame& heard = work.heard;
    bool any = false;
    for (size_t antenna = 0; antenna < heard.antennas.size(); ++antenna) {
        heard.amplify(antenna, heard.fitting_gain(antenna));
        any = any || heard.antennas[antenna].gain > 0;
    }
    if (!any) {
        work.give_nothing();
        return false;
    }
    work.start_afresh();
    drop_wrong_pilots(work);
    const int preamble = preamble_length(heard);
    d_profile.measure(heard, preamble, work.detected.noise);
    work.tracked.set_modes(d_profile.correlation(), coarser_modes * passes::first_noise);
    work.tracked.set_fading(d_selector.model());
    for (int round = 0; round < noise_rounds; ++round) {
        if (heard.stand_ins) {
            work.run(guide::prediction, std::min(preamble + noise_symbols, heard.symbols()));
        } else {
            work.tracked.run(heard, preamble, work.detected.noise.by_carrier(), guide::none);
            work.detected.measure_noise(heard, work.tracked);
        }
    }
    return true;
}

/// The stock equalizers skip the pilots of the usual layout, so a wrong table can go unnoticed.
void burst_equalizer::drop_wrong_pilots(passes& work)
{
    frame& heard = work.heard;
    for (int symbol = 1; symbol < heard.symbols(); ++symbol)
        if (const cfloat step = pilots_step(work, symbol);
            step != cfloat() && heard.plans[symbol]->has_data())
            d_pilot_agreement +=
                ((step.real() > 0 ? 1 : 0) - d_pilot_agreement) / agreement_symbols;
    d_bare_plans.clear();
    if (d_pilot_agreement > trusted_agreement || heard.plans[0]->has_data())
        return;
    for (const symbol_plan*& plan : heard.plans)
        if (plan->has_data())
            plan = &d_bare_plans.emplace_back(plan->without_pilots());
}

/// Pilots that stay on their carriers show the oscillator and the rate of fading before any
/// decision is risked. A phase that wanders would pass for fast fading, so it is taken out.
void burst_equalizer::teach_on_pilots(passes& work)
{
    const frame& heard = work.heard;
    const int symbols = std::min(heard.symbols(), teaching_symbols);
    for (int symbol = 2; symbol < symbols; ++symbol)
        work.tracked.oscillator.observe(pilots_miss(work, symbol));
    const bool wanders = work.tracked.oscillator.share() > 0;
    std::array<cfloat, teaching_symbols> turns{1};
    for (int symbol = 1; symbol < symbols; ++symbol)
        turns[symbol] = turns[symbol - 1] *
                        std::polar(1.0F, wanders ? -std::arg(pilots_step(work, symbol)) : 0);

    const std::vector<int>& places = heard.plans.back()->pilot_places;
    for (size_t i = 0; i < places.size(); i += 1 + (places.size() - 1) / teaching_carriers) {
        const int k = places[i];
        const float noise = work.detected.noise.by_carrier()[0][k];
        d_selector.restart();
        for (int symbol = 0; symbol < symbols; ++symbol) {
            const cfloat value = at_pilot(heard, symbol, k) * turns[symbol];
            const float variance = value == cfloat()
                                       ? std::numeric_limits<float>::infinity()
                                       : noise / std::norm(heard.plans[symbol]->pilots[k]);
            d_selector.observe(value, variance, symbol > 0);
        }
    }
}

void burst_equalizer::equalize_header(passes& work)
{
    [[maybe_unused]] const flush_to_zero fast;
    if (start(work))
        work.run(guide::prediction);
}

void burst_equalizer::equalize(passes& work)
{
    if (equalize_roughly(work))
        refine(work);
}

bool burst_equalizer::equalize_roughly(passes& work)
{
    [[maybe_unused]] const flush_to_zero fast;
    if (!start(work))
        return false;
    teach_on_pilots(work);
    const guide first = first_guide(work);
    for (int round = 0; round < most_first_passes; ++round) {
        const int rung = d_selector.likeliest();
        work.tracked.set_fading(d_selector.model());
        work.run(first);
        work.tracked.teach(d_selector);
        if (d_selector.likeliest() <= rung + tolerated_rungs)
            break;
    }
    ++work.found.frames;
    report(work);
    return true;
}

void burst_equalizer::refine(passes& work)
{
    [[maybe_unused]] const flush_to_zero fast;
    const frame& heard = work.heard;
    work.tracked.set_fading(d_selector.model());
    // A few carriers may slip in a fade and stay so. The modes of the true paths do not allow it.
    if (heard.symbols() > symbols_to_slip) {
        d_profile.sharpen(heard);
        work.tracked.set_modes(d_profile.correlation(), coarser_modes * work.least_noise());
        work.run(first_guide(work));
    }
    work.tracked.refine_modes(work.least_noise());
    work.run(guide::last_pass);
    report(work);
}

void burst_equalizer::report(passes& work) const
{
    work.renew_report(d_selector.doppler(), d_profile.span());
    d_profile.describe(work.found.delay_profile);
    work.found.doppler_spectrum = {};
}

} // namespace gr::kalmanchan::kernel::ofdm
