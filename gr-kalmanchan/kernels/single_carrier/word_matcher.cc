#include "kernels/single_carrier/word_matcher.h"

#include <cmath>

namespace gr::kalmanchan::kernel {

namespace {
constexpr float least_likeness = 0.5F; // under it, a quarter of the symbols at least are wrong
} // namespace

word_matcher::word_matcher(const frame_plan& plan, int most_symbols, int most_places)
    : d_first(plan.word_start()), d_symbols(std::min(plan.word_length(), most_symbols)),
      d_sums(round_up(most_places, max_lanes))
{
    for (int n = 0; n < d_symbols; ++n)
        d_energy += std::norm(plan.word()[n]);
}

word_matcher::match word_matcher::best(symbol_stream& stream, long first, int count)
{
    const frame_plan& plan = stream.plan();
    const planar_place sums(d_sums, 0), symbols = stream.symbols_at(first + d_first);
    std::fill(d_sums.re.begin(), d_sums.re.end(), 0.0F);
    std::fill(d_sums.im.begin(), d_sums.im.end(), 0.0F);
    add_matched(sums, symbols, round_up(count, max_lanes), plan.word(), d_symbols);
    int peak = 0;
    for (int n = 1; n < count; ++n)
        peak = std::norm(sums[n]) > std::norm(sums[peak]) ? n : peak;

    match found{
        first + peak, std::sqrt(std::norm(sums[peak])) / (d_energy * plan.scale()), 1, d_symbols};
    if (!(found.likeness > least_likeness))
        return found;
    const double sector = 2 * pi / plan.symmetry();
    if (const long turns = std::lround(std::arg(sums[peak]) / sector))
        found.turn = cfloat(std::polar(1.0, -turns * sector));
    found.wrong = plan.wrong_symbols(symbols + peak, d_symbols, found.turn / plan.scale());
    return found;
}

} // namespace gr::kalmanchan::kernel
