#include "kernels/ofdm/stock_frames.h"

#include <algorithm>

namespace gr::kalmanchan::kernel::ofdm {
namespace {
/// The stock interface does not tell the prefix. That of the stock blocks is the longest in use.
constexpr int symbol_per_prefix = 4;
/// A shorter frame with a channel estimate is a packet, with delays of its own.
constexpr int fewest_to_learn = 2 * longest_pilot_gap;
/// Of the data's amplitude: the stock sync words have half that of the stock QPSK.
constexpr float weakest_sync_word = 0.5F;
} // namespace

stock_frames::stock_frames(int fft_len,
                           const std::vector<cfloat>& constellation,
                           ofdm_carriers lists,
                           int symbols_skipped,
                           bool is_shifted,
                           ofdm_learners learners)
    : d_lists(fft_len, std::move(lists)), d_alphabet(constellation),
      d_last_alphabet(constellation, true),
      d_skipped(in_range("symbols_skipped", symbols_skipped, 0, 1 << 20)),
      d_shift(is_shifted ? 0 : fft_len / 2),
      d_work(d_lists.carriers(), fft_len / symbol_per_prefix, 1),
      d_bursts(d_lists.carriers(), d_work.cp_len), d_row(fft_len), d_response(fft_len)
{
    if (learners)
        d_windows.emplace(std::move(learners));
}

/// Without a tag, the frame equalizer passes on ones at first, and then our last response.
bool stock_frames::is_estimate(const cfloat* taps) const
{
    return !std::equal(taps + 1, taps + d_row.size(), taps) &&
           !std::equal(d_response.begin(), d_response.end(), taps);
}

void stock_frames::add(const cfloat* symbol,
                       const symbol_plan& plan,
                       const symbol_alphabet* alphabet)
{
    const size_t size = d_row.size();
    std::rotate_copy(symbol, symbol + (size - d_shift) % size, symbol + size, d_row.begin());
    d_work.heard.add(plan, alphabet);
    d_work.heard.put(0, &d_row[d_lists.carriers().first]);
}

/// As the sync word that they were measured on.
void stock_frames::add_taps(const cfloat* taps)
{
    const band& carriers = d_lists.carriers();
    const float scale = d_alphabet.scale;
    const float amplitude = std::clamp(1.0F, weakest_sync_word * scale, scale);
    std::vector<cfloat> word(carriers.fft_len), heard(taps, taps + carriers.fft_len);
    for (const symbol_plan* plan : d_plans)
        for (const int k : plan->used_places)
            word[carriers.first + k] = amplitude;
    for (cfloat& element : heard)
        element *= amplitude;
    add(heard.data(), d_taps_plan.emplace(carriers, word.data(), scale), nullptr);
    d_work.heard.stand_ins = 1;
}

void stock_frames::equalize(const cfloat* symbols, int count, const cfloat* taps)
{
    const band& carriers = d_lists.carriers();
    d_plans.clear();
    for (int symbol = 0; symbol < count; ++symbol)
        d_plans.push_back(&d_lists.plan(d_skipped + symbol, d_alphabet.scale));
    const bool anchored = pilots_anchor(d_plans, carriers, d_work.cp_len);
    const bool has_estimate = taps && is_estimate(taps);
    const bool learns = d_windows && anchored && (count >= fewest_to_learn || !has_estimate);

    d_work.heard.clear(1 + count);
    if (taps && !learns && (!anchored || has_estimate))
        add_taps(taps);
    // The stock transmitter leaves the rest of the last symbol empty.
    for (int symbol = 0; symbol < count; ++symbol)
        add(symbols + static_cast<size_t>(symbol) * carriers.fft_len,
            *d_plans[symbol],
            symbol + 1 < count ? &d_alphabet : &d_last_alphabet);
    if (learns) {
        d_windows->equalize(d_work);
    } else {
        d_bursts.equalize(d_work);
        if (d_windows)
            d_windows->forget();
    }
    give(count - 1, {nullptr, nullptr, d_response.data()});
}

void stock_frames::give(int symbol, const frame::results& to) const
{
    d_work.heard.give(d_work.heard.stand_ins + symbol, d_alphabet.scale, to);
    const auto unshift = [&](auto* bins) {
        if (bins)
            std::rotate(bins, bins + d_shift, bins + d_row.size());
    };
    unshift(to.symbols);
    unshift(to.variances);
    unshift(to.channel);
}

} // namespace gr::kalmanchan::kernel::ofdm
