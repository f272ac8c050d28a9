#include "kernels/measure/bit_comparator.h"

#include "kernels/core/common.h"

#include <algorithm>
#include <cstring>
#include <functional>
#include <numeric>

namespace gr::kalmanchan::kernel {

namespace {
// Unrelated bits differ in half their places; 0.3 of a window is 13 deviations below that.
bool matches(int differences, int count) { return differences <= 0.3 * count; }

constexpr uint64_t bad_windows_when_lost = 8;
// Of so many unrelated bits, 0.7 is six deviations above half.
constexpr int fewest_inverted = 256;

uint8_t bits_set_in(const uint8_t* bytes, int count)
{
    return std::accumulate(bytes, bytes + count, uint8_t{0}, std::bit_or<uint8_t>());
}

/// Do 16 bits in a row obey the PRBS's recurrence, or all break it as inverted ones do? Any 46 bits
/// without an error hold such a row, and one window of unrelated bits in 260.
bool may_hold_prbs(const uint8_t* bits, int count)
{
    constexpr uint64_t ones = 0x0101010101010101;
    const auto eight = [&](int first) {
        uint64_t word;
        std::memcpy(&word, bits + first, sizeof word);
        return word & ones;
    };
    uint64_t before = 2; // like no word of bits
    for (int i = prbs::degree; i + 8 <= count; i += 8) {
        const uint64_t broken = eight(i) ^ eight(i - prbs::tap) ^ eight(i - prbs::degree);
        if (broken == before && (broken == 0 || broken == ones))
            return true;
        before = broken;
    }
    return false;
}
} // namespace

bit_comparator::bit_comparator(std::optional<uint32_t> prbs_seed, int max_offset, int block_bits)
    : d_max_offset(in_range("max_offset", max_offset, 0, 1 << 20)), d_ever_aligned(max_offset == 0),
      d_tally(in_range("block_bits", block_bits, 1, 1 << 30)), d_tally_at_last_match(d_tally),
      d_expected(window)
{
    if (prbs_seed)
        d_prbs.emplace(*prbs_seed);
}

int bit_comparator::reference_needed() const { return d_behind + window + d_max_offset; }

bool bit_comparator::aligned() const
{
    return d_ever_aligned && d_tally.bits > 0 &&
           d_bad_windows < std::min(bad_windows_when_lost, (d_tally.bits + window - 1) / window);
}

int bit_comparator::widest_byte() const
{
    int width = 1;
    while (d_bits_ever_set >> width != 0)
        ++width;
    return width;
}

// Searching is slow, so it thins out while nothing is found.
bool bit_comparator::search_is_due() const
{
    return d_max_offset > 0 && (d_bad_windows < 16 || d_bad_windows % 32 == 0);
}

bool bit_comparator::realign(const uint8_t* received, const uint8_t* reference, int reference_count)
{
    return d_prbs ? realign_prbs(received) : realign_stream(received, reference, reference_count);
}

bool bit_comparator::realign_inverted(const uint8_t* received,
                                      const uint8_t* reference,
                                      int reference_count)
{
    uint8_t inverse[window];
    std::transform(received, received + window, inverse, [](uint8_t bit) { return bit ^ 1U; });
    return realign(inverse, reference, reference_count);
}

/// Restarts the generator from the longest stretch that obeys the recurrence.
bool bit_comparator::realign_prbs(const uint8_t* received)
{
    int best_run = 0, best_end = 0;
    for (int i = prbs::degree, run = 0; i < window; ++i) {
        const int broken = (received[i] ^ received[i - prbs::tap] ^ received[i - prbs::degree]) & 1;
        run = broken ? 0 : run + 1;
        if (run > best_run) {
            best_run = run;
            best_end = i + 1;
        }
    }
    if (best_run == 0)
        return false;
    const int start = best_end - prbs::degree - best_run / 2;
    prbs candidate = prbs::starting_with(received + start);
    candidate.rewind(start);
    uint8_t expected[window];
    candidate.generate(expected, window);
    // A stuck input would match the sparse stretches of the sequence.
    const auto ones = std::count_if(received, received + window, [](int bit) { return bit & 1; });
    if (!candidate.valid() || matches(ones, window) ||
        !matches(count_differences(received, expected, window), window))
        return false;
    d_prbs = candidate;
    return true;
}

bool bit_comparator::realign_stream(const uint8_t* received,
                                    const uint8_t* reference,
                                    int reference_count)
{
    constexpr int glance = 128;
    const int last = std::min(reference_count, reference_needed()) - window;
    int best = -1, best_differences = window;
    for (int start = 0; start <= last; ++start) {
        if (count_differences(received, reference + start, glance) > 0.4 * glance)
            continue;
        const int differences = count_differences(received, reference + start, window);
        // A periodic reference matches in many places: keep the nearest.
        if (differences < best_differences ||
            (differences == best_differences && std::abs(start - d_behind) < d_behind - best)) {
            best = start;
            best_differences = differences;
        }
    }
    if (!matches(best_differences, window))
        return false;
    d_behind = best;
    return true;
}

int bit_comparator::compare(
    const uint8_t* received, int count, const uint8_t* reference, int reference_count, bool counted)
{
    const uint8_t* expected = d_expected.data();
    int comparable = count;
    if (d_prbs) {
        d_prbs->generate(d_expected.data(), count);
    } else {
        expected = reference + d_behind;
        comparable = std::clamp(reference_count - d_behind, 0, count);
    }

    // A short last window proves little, so it must match closely to be the first that does.
    const int differences = count_differences(received, expected, comparable);
    const bool match =
        comparable > 0 && matches(differences, comparable) && (d_ever_aligned || comparable >= 64);
    const bool inverted =
        comparable >= fewest_inverted && matches(comparable - differences, comparable);
    const bool searches =
        !match && count == window &&
        (search_is_due() || (d_prbs && d_max_offset > 0 && may_hold_prbs(received, window)));
    if (counted)
        d_bits_ever_set |= bits_set_in(received, count) | bits_set_in(expected, comparable);
    if (searches && realign(received, reference, reference_count)) {
        // This window may straddle the slip, so it is not counted either.
        d_tally = d_tally_at_last_match;
        d_slips += d_ever_aligned;
        d_ever_aligned = true;
        d_bad_windows = 0;
    } else if (searches && !inverted && realign_inverted(received, reference, reference_count)) {
        // The alignment is kept, so the windows that follow show as inverted without a search.
        d_tally = d_tally_at_last_match;
        d_slips += d_ever_aligned;
        d_inverted_bits += counted ? count : 0;
        ++d_bad_windows;
    } else if (comparable > 0) {
        d_inverted_bits += inverted && counted ? comparable : 0;
        d_ever_aligned = d_ever_aligned || match;
        d_bad_windows = match ? 0 : d_bad_windows + 1;
        // The slip may have begun inside the last window that still matched.
        if (match)
            d_tally_at_last_match = d_tally;
        if (d_ever_aligned && counted)
            d_tally.add(received, expected, comparable);
    }

    if (d_prbs)
        return 0;
    d_behind = std::min(d_behind + count, reference_count);
    // While searching, received bits may still be junk that comes before the reference.
    d_reference_exhausted = d_behind == reference_count && d_ever_aligned;
    const int released = std::max(0, d_behind - d_max_offset);
    d_behind -= released;
    return released;
}

} // namespace gr::kalmanchan::kernel
