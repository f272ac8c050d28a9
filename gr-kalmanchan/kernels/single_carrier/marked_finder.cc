// Looks for a training sequence at each mark, and makes the marked symbol its symbol 0.
#include "kernels/single_carrier/frame_finder.h"
#include "kernels/single_carrier/training_search.h"
#include "kernels/single_carrier/word_matcher.h"

#include <utility>

namespace gr::kalmanchan::kernel {

namespace {
constexpr int matched_symbols = 32;
// Of data that pass for the training at a place: at the mark itself, and at the others in reach.
constexpr double exact_chance = 1e-4, near_chance = 1e-5;
constexpr double scan_deviation = 0.05;  // rad a symbol
constexpr float plausible_support = 22;  // nats: noise and data reach it at about one mark in 1000
constexpr float telling_likeness = 0.7F; // of a training that the loop reads with a few errors
constexpr int most_marks = 8192;

class marked_finder : public frame_finder
{
public:
    marked_finder(const frame_plan& plan, const finder_settings& settings)
        : d_settings(settings), d_trials(plan, settings.phases, settings.length),
          d_search(plan, settings.phases, settings.length, d_trials.fitted_symbols()),
          d_matcher(plan, matched_symbols, 2 * d_search.reach() + 1),
          d_allowed_exact(std::max(plan.allowed_wrong(d_matcher.symbols(), exact_chance), 0)),
          d_allowed_near(plan.allowed_wrong(d_matcher.symbols(), near_chance))
    {
        d_marks.reserve(most_marks);
    }

    int reach() const override { return 3 * d_search.reach() + d_trials.preamble_extent(); }

    void mark(long row) override
    {
        if (d_next == d_marks.size() || d_marks.size() == d_marks.capacity())
            d_marks.erase(d_marks.begin(), d_marks.begin() + std::exchange(d_next, 0));
        if (d_marks.empty() || d_marks.back() < row)
            d_marks.push_back(row);
    }

    long first_mark() const override { return d_next < d_marks.size() ? d_marks[d_next] : never; }

    long first_open(const symbol_stream& stream) const override
    {
        // The slip may fall by one with each step.
        return std::min(first_mark() + stream.slip(), stream.made()) - reach() / step_symbols - 1;
    }

    std::string advice() const override
    {
        return "no training was found at any tag, so the samples pass unequalized; check "
               "training_sequence, sps, and " +
               d_settings.offset_limit();
    }

    bool attend(symbol_stream& stream, std::vector<found_frame>& frames) override
    {
        for (;
             first_mark() + stream.slip() + d_search.reach() + d_matcher.extent() <= stream.made();
             ++d_next) {
            const long mark = first_mark();
            if (mark <=
                d_last_mark + std::min(d_search.reach(), stream.plan().preamble_length() - 1))
                continue;
            if (is_settled_by_the_loop(stream, frames))
                continue;
            if (!stream.has_rows(mark + d_search.reach() + d_trials.preamble_extent()))
                return false;
            try_anew(stream, frames);
        }
        return true;
    }

private:
    /// If the running loop reads the training, it goes on with all that it knows. If it reads
    /// something else well, the mark is false.
    bool is_settled_by_the_loop(symbol_stream& stream, std::vector<found_frame>& frames)
    {
        const frame_plan& plan = stream.plan();
        if (!stream.is_running() || !plan.preamble_is_payload() ||
            !stream.was_locked_before(first_mark() + stream.slip()))
            return false;
        const int reach = d_search.reach();
        const long wanted = std::max(first_mark() + stream.slip(), stream.settled());
        const auto match = d_matcher.best(stream, wanted - reach, 2 * reach + 1);
        const auto evidence = [&](long index, int count) {
            return stream.evidence(index + plan.word_start(), count);
        };
        // Of several marks on one training, one that keeps the count is preferred to the first.
        const auto exact =
            std::find(d_marks.begin() + d_next, d_marks.end(), match.index - stream.slip());
        const bool is_exact = exact != d_marks.end();
        if (match.wrong > (is_exact ? d_allowed_exact : std::max(d_allowed_near, 0))) {
            const bool reads_well =
                std::min({evidence(wanted - reach, reach),
                          evidence(wanted, d_matcher.symbols()),
                          evidence(wanted + d_matcher.symbols(), reach)}) > firm_lock;
            return reads_well && match.likeness < telling_likeness;
        }
        if (match.index == stream.frame_index())
            return true;
        if (match.turn != cfloat(1) || (!is_exact && d_allowed_near < 0) ||
            evidence(match.index, d_matcher.symbols()) < firm_lock)
            return false;
        const long index = is_exact && match.index >= wanted ? match.index : wanted;
        d_last_mark = index == wanted ? first_mark() : *exact;
        stream.begin_frame(match.index, index);
        stream.anchor();
        frames.push_back({index, d_last_mark, stream.loop().snr_db(), stream.loop().omega()});
        return true;
    }

    void try_anew(symbol_stream& stream, std::vector<found_frame>& frames)
    {
        const long mark = first_mark();
        if (!d_search.read(stream.samples(), mark))
            return;
        const link_habits& habits = stream.loop().habits();
        const loop_trials::outcome& best = d_trials.best();
        d_trials.begin(stream.plan(), stream.samples(), habits);
        const auto try_at = [&](double omega, double deviation) {
            channel_guess guess{0, omega, deviation};
            if (d_search.locate(omega, guess))
                d_trials.try_preamble(guess);
        };
        try_at(habits.omega, habits.omega_deviation);
        if (best.evidence < firm_lock) {
            try_at(d_search.likeliest_omega(d_settings.most_omega), scan_deviation);
            d_trials.try_other_carriers();
        }
        // A short training can put the pursuit's carrier and paths wrong together.
        if (best.evidence < firm_lock && d_matcher.symbols() < matched_symbols &&
            best.score > -HUGE_VALF) {
            const long row = best.channel.row;
            for (const double share : {-0.6, 0.0, 0.6})
                d_trials.try_preamble(
                    {row, share * d_settings.most_omega, d_settings.most_omega / 2});
            d_trials.try_other_carriers();
        }
        // A mark is half a proof where no loop has a better claim to the symbols.
        const long index = std::max(mark + stream.slip(), stream.settled());
        const bool is_free = stream.evidence(index, d_matcher.extent()) < fair_lock;
        const bool is_likely =
            is_free && d_trials.support() > plausible_support && best.evidence > -faint_lock;
        if (!d_trials.confirm(faint_lock) && !is_likely)
            return;
        const bool is_the_last =
            stream.is_running() && d_last_mark > -never &&
            std::abs(best.channel.row - stream.loop().frame_row()) <
                std::min(d_settings.length, stream.plan().preamble_length()) / 2;
        if (is_the_last)
            return;
        stream.start(best.channel, index);
        stream.anchor();
        d_last_mark = mark;
        frames.push_back({index, mark, best.snr_db, best.omega});
    }

    finder_settings d_settings;
    loop_trials d_trials;
    training_search d_search;
    word_matcher d_matcher;
    int d_allowed_exact, d_allowed_near;
    std::vector<long> d_marks; ///< those from `d_next` on are undecided
    size_t d_next = 0;
    long d_last_mark = -never; ///< that was accepted
};
} // namespace

std::unique_ptr<frame_finder> make_marked_finder(const frame_plan& plan,
                                                 const finder_settings& settings)
{
    return std::make_unique<marked_finder>(plan, settings);
}

} // namespace gr::kalmanchan::kernel
