// Starts on the data alone, and again whenever the lock is lost.
#include "kernels/single_carrier/blind_search.h"
#include "kernels/single_carrier/band_edges.h"
#include "kernels/single_carrier/frame_finder.h"

namespace gr::kalmanchan::kernel {

namespace {
constexpr int guessed_symbols = 64, watched_symbols = 64, tried_symbols = 192;
constexpr float adopting_lock = 1.5F * fair_lock;
// It tries four times in a block. After so many misses the channel is empty, and once is enough.
constexpr int tries_per_block = 4, eager_tries = 16;
constexpr double edge_kept = 0.95;

class blind_finder : public frame_finder
{
public:
    blind_finder(const frame_plan& plan, const finder_settings& settings)
        : d_settings(settings),
          d_search(plan, settings.phases, settings.length, settings.most_omega),
          d_trials(plan, settings.phases, settings.length, tried_symbols), d_guess(guessed_symbols),
          d_next_try(d_search.block())
    {
    }

    int reach() const override { return d_search.extent() + d_trials.extent(d_search.block()); }

    long first_open(const symbol_stream& /*stream*/) const override
    {
        return d_next_try - d_search.block() - d_settings.length;
    }

    bool is_out_of_range() const override
    {
        return d_is_out_of_range && d_misses >= tries_per_block;
    }

    std::string advice() const override
    {
        return "no blind start has succeeded; check sps, the constellation, and " +
               d_settings.offset_limit();
    }

    bool attend(symbol_stream& stream, std::vector<found_frame>& /*frames*/) override
    {
        const long made = stream.made();
        if (made >= stream.frame_index() + watched_symbols &&
            stream.evidence(made - watched_symbols, watched_symbols) > faint_lock) {
            // The next block would start where this evidence does.
            d_next_try = std::max(d_next_try, made - watched_symbols + d_search.block());
            d_misses = 0;
            d_is_out_of_range = false;
            d_edges = {};
        }
        if (made < d_next_try)
            return true;
        const long row = d_next_try - d_search.block() - stream.slip() - d_settings.length / 2;
        if (!stream.has_rows(row + d_settings.length + d_trials.extent(d_search.block())))
            return false;
        const bool started = try_block(stream, row);
        d_misses = started ? 0 : std::min(d_misses + 1, eager_tries);
        d_next_try += d_search.block() / (d_misses < eager_tries ? tries_per_block : 1);
        return true;
    }

private:
    bool try_block(symbol_stream& stream, long row)
    {
        const frame_plan& plan = stream.plan();
        if (!d_search.search(plan, stream.samples(), row)) {
            d_is_out_of_range = d_is_out_of_range || d_search.is_out_of_range();
            return false;
        }
        // The guess is best in the block's middle, but a start there leaves the first half out.
        const int block = d_search.block();
        const loop_trials::outcome& best = d_trials.best();
        for (int quarter = 0; quarter < 4; ++quarter) {
            const int first = std::max(quarter * block / 4 - guessed_symbols / 2, 0);
            d_trials.begin(plan, stream.samples(), stream.loop().habits());
            d_trials.try_symbols(d_search.guess(plan, first, guessed_symbols, d_guess.data()),
                                 d_guess,
                                 std::min(block - first, tried_symbols));
            if (!(best.evidence > adopting_lock))
                continue;
            if (d_edges.add(best.channel.taps, d_settings.phases, best.channel.omega, edge_kept)
                    .is_off_centre()) {
                d_is_out_of_range = true;
                return false;
            }
            stream.start(best.channel, stream.index_of(best.channel));
            return true;
        }
        return false;
    }

    finder_settings d_settings;
    blind_search d_search;
    loop_trials d_trials;
    std::vector<cfloat> d_guess;
    int d_misses = 0;
    long d_next_try;    ///< the end of the next block to try
    band_edges d_edges; ///< of all tries since the last lock, or one of many would pass by chance
    bool d_is_out_of_range = false; ///< at any try since the last lock
};
} // namespace

std::unique_ptr<frame_finder> make_blind_finder(const frame_plan& plan,
                                                const finder_settings& settings)
{
    return std::make_unique<blind_finder>(plan, settings);
}

} // namespace gr::kalmanchan::kernel
