#include "kernels/single_carrier/frame_plan.h"

#include "kernels/modem/alphabet.h"

#include <algorithm>
#include <cmath>

namespace gr::kalmanchan::kernel {

namespace {
constexpr float far_away = 1e9F;
// A symbol misses its point beyond this share of the least distance between points. In noise, QPSK
// then misses about as often as it is decided wrongly.
constexpr float miss_share = 0.6F;
constexpr float same_point = 1e-2F; // squared: a preamble typed to one digit is still on its points
constexpr int longest_word = 256, latest_word = 2048, tested_symbols = 64, tested_shifts = 4;
// Of a word with its own shift. Bits that are each sent three times have 0.67, and a tone has 1.
constexpr float most_resemblance = 0.8F;
// A shift that resembles the word by this much can pass a search for it.
constexpr float misleading_resemblance = 0.4F;
constexpr int highest_symmetry = 16, most_wrong_share = 8;

std::vector<cfloat> divided(std::vector<cfloat> values, float scale)
{
    for (cfloat& value : values)
        value /= scale;
    return values;
}

bool holds_all(const point_table& table, const std::vector<cfloat>& symbols)
{
    return std::all_of(symbols.begin(), symbols.end(), [&](cfloat symbol) {
        return std::norm(table.nearest(symbol) - symbol) < same_point;
    });
}

float resemblance(const cfloat* symbols, int count, int shift)
{
    cfloat product = 0;
    float energy = 1e-30F;
    for (int n = 0; n < count; ++n) {
        energy += std::norm(symbols[n]);
        product += n < shift ? 0 : symbols[n] * std::conj(symbols[n - shift]);
    }
    return std::abs(product) / energy;
}
} // namespace

double binomial_cdf(int most, int trials, double chance)
{
    double sum = 0, log_ways = 0;
    for (int k = 0; k <= most; ++k) {
        sum += std::exp(log_ways + k * std::log(chance) + (trials - k) * std::log1p(-chance));
        log_ways += std::log((trials - k) / (k + 1.0));
    }
    return sum;
}

point_table::point_table(std::vector<cfloat> constellation)
    : points(std::move(constellation)), padded(round_up(points.size(), max_lanes))
{
    std::fill(padded.re.begin(), padded.re.end(), far_away);
    for (size_t n = 0; n < points.size(); ++n)
        planar_place(padded, 0).put(n, points[n]);
}

cfloat point_table::nearest(cfloat symbol) const
{
    return *std::min_element(points.begin(), points.end(), [&](cfloat a, cfloat b) {
        return std::norm(a - symbol) < std::norm(b - symbol);
    });
}

frame_plan::frame_plan(const std::vector<cfloat>& constellation,
                       const std::vector<cfloat>& preamble,
                       const std::vector<cfloat>& header_constellation,
                       int header_length)
    : d_scale(alphabet(constellation).scale), d_payload(divided(constellation, d_scale)),
      d_header(divided(header_constellation, d_scale)), d_preamble(divided(preamble, d_scale)),
      d_header_start(preamble_length()), d_header_end(d_header_start + header_length)
{
    float least = HUGE_VALF;
    for (const cfloat a : d_payload.points)
        for (const cfloat b : d_payload.points)
            least = std::norm(a - b) > 1e-8F ? std::min(least, std::norm(a - b)) : least;
    require(least < HUGE_VALF, "constellation must have at least two different points");
    d_miss_distance = miss_share * miss_share * least;
    d_is_payload = holds_all(d_payload, d_preamble);
    if (has_header() && holds_all(d_header, d_preamble))
        d_header_start = 0;
    choose_word();
    find_symmetry();
}

void frame_plan::choose_word()
{
    const int tested = std::min(preamble_length(), tested_symbols);
    const int last = std::min(preamble_length() - tested, latest_word);
    for (int start = 0; start <= last && !d_is_distinct; ++start) {
        float most = 0;
        for (int shift = 1; shift <= tested_shifts; ++shift)
            most = std::max(most,
                            resemblance(d_preamble.data() + start, tested, shift) /
                                std::max(1 - static_cast<float>(shift) / tested, 0.5F));
        d_is_distinct = most < most_resemblance;
        // The first stretch that passes has only just left the dotting; a later one has more to
        // show.
        if (d_is_distinct && start > 0)
            d_word_start = std::min(start + tested / 2, last);
    }
    d_word_length = std::min(preamble_length() - d_word_start, longest_word);
}

void frame_plan::find_symmetry()
{
    // Raising to the power k multiplies the noise by k squared.
    double best = -1;
    for (int k = 1; k <= highest_symmetry; ++k) {
        cdouble sum = 0;
        double energy = 0;
        for (const cfloat point : d_payload.points) {
            const cdouble raised = std::pow(cdouble(point), k);
            sum += raised;
            energy += std::norm(raised);
        }
        if (const double clarity = std::norm(sum) / (energy * k * k); clarity > best) {
            best = clarity;
            d_symmetry = k;
            d_moment = cfloat(sum / static_cast<double>(d_payload.points.size()));
        }
    }
}

bool frame_plan::has_constant_modulus() const
{
    return std::all_of(d_payload.points.begin(), d_payload.points.end(), [](cfloat point) {
        return std::abs(std::norm(point) - 1) < 0.1F;
    });
}

int frame_plan::word_ambiguity() const
{
    int shift = d_word_length - 1;
    while (shift > 0 && resemblance(word(), d_word_length, shift) < misleading_resemblance)
        --shift;
    return shift;
}

int frame_plan::wrong_symbols(planar_place symbols, int count, cfloat turn) const
{
    int wrong = 0;
    for (int n = 0; n < count; ++n)
        wrong += !(std::norm(symbols[n] * turn - word()[n]) < d_miss_distance);
    return wrong;
}

int frame_plan::allowed_wrong(int count, double chance) const
{
    const double miss = 1 - 1.0 / d_payload.points.size();
    int wrong = 0;
    while (wrong <= count / most_wrong_share && binomial_cdf(wrong, count, miss) < chance)
        ++wrong;
    return wrong - 1;
}

} // namespace gr::kalmanchan::kernel
