// Finds the preambles by itself: in the decisions of a locked loop, and else in the samples.
#include "kernels/single_carrier/frame_finder.h"
#include "kernels/single_carrier/preamble_search.h"
#include "kernels/single_carrier/word_matcher.h"

#include <utility>

namespace gr::kalmanchan::kernel {

namespace {
// The chances with which data may pass for the preamble at a place. A false turn spoils the rest of
// the frame, and where a frame is due there is only one place.
constexpr double false_chance = 1e-6, false_turn_chance = 1e-7, due_chance = 1e-2;
// Data that are fitted as if they were a short preamble can reach a fair lock by chance.
constexpr float confirming_lock = 0.34F;
constexpr double search_deviation = 0.05; // rad a symbol, of the search's carrier
// A preamble that the loop cannot read leaves at least one piece of so many symbols under this.
constexpr int evidence_piece = 8;
constexpr float readable_evidence = 0.5F;
// Two fits of one channel may place their windows so many rows apart. The old loop's output settles
// the count if it resembles the word by this much.
constexpr int count_play = 5;
constexpr float counting_likeness = 0.6F;
constexpr int longest_fade = 2048;     // symbols: after that, the loop may be following noise
constexpr float faded_likeness = 0.5F; // that a loop in a fade still gets from a true preamble

class searching_finder : public frame_finder
{
public:
    searching_finder(const frame_plan& plan, const finder_settings& settings)
        : d_settings(settings), d_search(plan, settings.phases, settings.most_omega),
          d_matcher(plan, plan.word_length(), step_symbols),
          d_trials(plan, settings.phases, settings.length),
          d_spacing(std::max(plan.preamble_length(), settings.frame_length)),
          d_peak_width(std::max(d_search.width(), plan.word_ambiguity() + d_search.width() / 2)),
          d_allowed(std::max(plan.allowed_wrong(plan.word_length(), false_chance), 0)),
          d_allowed_turned(
              plan.allowed_wrong(plan.word_length(), false_turn_chance / plan.symmetry())),
          d_allowed_when_due(plan.allowed_wrong(plan.word_length(), due_chance)),
          d_place(-d_search.width())
    {
    }

    int reach() const override
    {
        return d_peak_width + d_search.extent() + d_trials.preamble_extent();
    }

    long first_open(const symbol_stream& stream) const override
    {
        const long place = d_peak.share > 0 ? d_peak_place : d_place;
        return std::min(index_at(stream, place), d_matched) - d_settings.length / 2 - count_play;
    }

    std::string advice() const override
    {
        return "no preamble was found; check sps, the preamble, and " + d_settings.offset_limit();
    }

    bool attend(symbol_stream& stream, std::vector<found_frame>& frames) override
    {
        return match_decisions(stream, frames) && search_samples(stream, frames);
    }

private:
    /// Of the symbol that a place's middle path would bring.
    long index_at(const symbol_stream& stream, long place) const
    {
        return place + (d_search.width() - 1) / 2 + stream.slip();
    }
    long window_at(long place) const { return place - (d_settings.length - d_search.width()) / 2; }
    bool is_too_soon(long index) const { return index < d_last + d_spacing; }

    bool is_due(long index) const { return d_settings.frame_length && index == d_last + d_spacing; }

    bool match_decisions(symbol_stream& stream, std::vector<found_frame>& frames)
    {
        const frame_plan& plan = stream.plan();
        for (; d_matched + step_symbols + d_matcher.extent() <= stream.made() + 1;
             d_matched += step_symbols) {
            const long first = std::max(d_matched, d_last + d_spacing);
            const int count = static_cast<int>(d_matched + step_symbols - first);
            if (count <= 0 || !stream.is_running() || !plan.preamble_is_payload())
                continue;
            const word_matcher::match match = d_matcher.best(stream, first, count);
            if (!is_preamble(stream, match))
                continue;
            const decision_loop& loop = stream.loop();
            const long row = loop.frame_row() + match.index - stream.frame_index();
            const bool was_locked = stream.was_locked_before(match.index);
            const bool goes_on = was_locked && match.turn == cfloat(1) && !plan.has_header();
            if (!goes_on && !stream.has_rows(row + d_trials.preamble_extent()))
                return false;
            // Data can spell a short preamble turned, so it may take two in a row to believe that.
            const bool is_second = std::exchange(d_turn, match.turn) == match.turn;
            if (match.turn != cfloat(1) && match.wrong > d_allowed_turned && !is_second &&
                !stream.has_lapsed() && !is_due(match.index))
                continue;
            if (goes_on) {
                stream.begin_frame(match.index, match.index);
                accept({match.index, never, loop.snr_db(), loop.omega()}, frames);
                continue;
            }
            // It has read what follows wrongly, or has only just come back: a fit will do better.
            d_trials.begin(plan, stream.samples(), loop.habits());
            d_trials.try_preamble(
                {row, loop.omega(), was_locked ? loop.habits().omega_deviation : search_deviation});
            d_trials.try_other_carriers();
            if (d_trials.confirm(confirming_lock))
                start(stream,
                      was_locked ? match.index : stream.index_of(d_trials.best().channel),
                      frames);
        }
        return true;
    }

    bool is_preamble(const symbol_stream& stream, const word_matcher::match& match) const
    {
        const frame_plan& plan = stream.plan();
        return match.wrong <= (is_due(match.index) ? d_allowed_when_due : d_allowed) &&
               stream.evidence(match.index + plan.word_start(), plan.word_length()) > fair_lock;
    }

    /// It trails the decisions, whose matches make most of it needless.
    bool search_samples(symbol_stream& stream, std::vector<found_frame>& frames)
    {
        constexpr int places = preamble_search::places;
        while (true) {
            if (d_tested == places) {
                if (index_at(stream, d_place) + places > d_matched)
                    return true;
                if (!stream.has_rows(d_place + d_search.extent()))
                    return false;
                d_matches = is_needless(stream) ? decltype(d_matches){}
                                                : d_search.test(stream.samples(), d_place);
                d_tested = 0;
            }
            for (; d_tested < places; ++d_tested, ++d_place) {
                if (d_peak.share > 0 && d_place - d_peak_place > d_peak_width) {
                    if (!stream.has_rows(window_at(d_peak_place) + d_trials.preamble_extent()))
                        return false;
                    try_peak(stream, frames);
                    d_peak.share = 0;
                }
                if (d_matches[d_tested].share > std::max(d_peak.share, d_search.threshold())) {
                    d_peak = d_matches[d_tested];
                    d_peak_place = d_place;
                }
            }
        }
    }

    /// Whether the next places are within the last frame, or the loop reads them as data.
    bool is_needless(const symbol_stream& stream) const
    {
        const frame_plan& plan = stream.plan();
        const long first = index_at(stream, d_place);
        if (is_too_soon(first + preamble_search::places + count_play))
            return true;
        const long end =
            std::min(first + preamble_search::places + d_matcher.extent(), stream.made());
        for (long at = first + plan.word_start(); at + evidence_piece <= end; at += evidence_piece)
            if (stream.evidence(at, evidence_piece) < readable_evidence)
                return false;
        return plan.preamble_is_payload() && stream.was_locked_before(first);
    }

    /// A false start would cost all symbols up to the next preamble, so even a loop in a fade is
    /// heard.
    bool is_read_as_data(symbol_stream& stream, long index)
    {
        const frame_plan& plan = stream.plan();
        const float evidence = stream.evidence(index + plan.word_start(), plan.word_length());
        const bool has_standing = stream.made() - stream.last_firm_lock() < longest_fade;
        if (!has_standing || evidence < 0 ||
            stream.evidence(index - 2 * step_symbols, 2 * step_symbols) < 0)
            return false;
        const float likeness =
            d_matcher.best(stream, index - count_play, 2 * count_play + 1).likeness;
        return likeness < (evidence > firm_lock ? counting_likeness : faded_likeness);
    }

    void try_peak(symbol_stream& stream, std::vector<found_frame>& frames)
    {
        const frame_plan& plan = stream.plan();
        const long near = index_at(stream, d_peak_place);
        if (is_too_soon(near + count_play))
            return;
        if (is_read_as_data(stream, near))
            return;
        d_trials.begin(plan, stream.samples(), stream.loop().habits());
        d_trials.try_preamble({window_at(d_peak_place), d_peak.omega, search_deviation});
        d_trials.try_other_carriers();
        if (d_trials.confirm(confirming_lock))
            start(stream, count_at(stream, stream.index_of(d_trials.best().channel)), frames);
    }

    /// Keeps the sender's count where the frame's length or the old loop gives it.
    long count_at(symbol_stream& stream, long index)
    {
        if (d_settings.frame_length && d_last != -never) {
            const long due = index + count_play - (index + count_play - d_last) % d_spacing;
            if (due >= index - count_play)
                return due;
        }
        const long last = std::min(index + count_play, stream.made() - d_matcher.extent());
        if (!stream.is_running() || last < index - count_play)
            return index;
        const auto match =
            d_matcher.best(stream, index - count_play, last - index + count_play + 1);
        return match.likeness > counting_likeness && stream.was_locked_before(index) ? match.index
                                                                                     : index;
    }

    void start(symbol_stream& stream, long index, std::vector<found_frame>& frames)
    {
        const loop_trials::outcome& best = d_trials.best();
        index = std::max({index, stream.settled(), d_last + stream.plan().preamble_length()});
        stream.start(best.channel, index);
        accept({index, never, best.snr_db, best.omega}, frames);
    }

    void accept(const found_frame& frame, std::vector<found_frame>& frames)
    {
        frames.push_back(frame);
        d_last = frame.index;
        d_turn = 1;
    }

    finder_settings d_settings;
    preamble_search d_search;
    word_matcher d_matcher;
    loop_trials d_trials;
    int d_spacing;    ///< the least between two frames
    int d_peak_width; ///< a stronger match within so many rows replaces a weaker
    int d_allowed, d_allowed_turned, d_allowed_when_due; ///< wrong symbols

    long d_last = -never; ///< the index of the last frame
    cfloat d_turn = 1;    ///< of the last match since then
    long d_matched = 0;   ///< the first index that has not been compared with the word
    long d_place, d_peak_place = 0;
    std::array<preamble_search::match, preamble_search::places> d_matches{};
    int d_tested = preamble_search::places; ///< of those
    preamble_search::match d_peak{};
};
} // namespace

std::unique_ptr<frame_finder> make_searching_finder(const frame_plan& plan,
                                                    const finder_settings& settings)
{
    return std::make_unique<searching_finder>(plan, settings);
}

} // namespace gr::kalmanchan::kernel
