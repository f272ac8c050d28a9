#include "kernels/coding/turbo_trellis.h"

#include "kernels/core/common.h"
#include "kernels/core/simd_config.h"

#include <algorithm>
#include <cmath>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/coding/turbo_trellis.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using turbo::max_windows;
using turbo::states;
using shorts = hn::CappedTag<int16_t, max_windows>;
using level = hn::Vec<shorts>;
constexpr int lanes = static_cast<int>(hn::MaxLanes(shorts()));

HWY_INLINE level load(const int16_t* from) { return hn::LoadU(shorts(), from); }
HWY_INLINE void store(level value, int16_t* to) { hn::StoreU(value, shorts(), to); }

struct metrics {
    level of[states];

    HWY_INLINE void read(const int16_t* from, int stride)
    {
#pragma GCC unroll 8
        for (int state = 0; state < states; ++state)
            of[state] = load(from + state * stride);
    }
    HWY_INLINE void write(int16_t* to, int stride) const
    {
#pragma GCC unroll 8
        for (int state = 0; state < states; ++state)
            store(of[state], to + state * stride);
    }
    HWY_INLINE void normalise()
    {
#pragma GCC unroll 8
        for (int state = states - 1; state >= 0; --state)
            of[state] = hn::Sub(of[state], of[0]);
    }
};

/// One step of some windows. A branch costs the ratios of those of its outputs that are 1.
template <int parities>
struct branches {
    static constexpr int outputs = 2 << parities;
    level costs[outputs];

    HWY_INLINE branches(const int16_t* const* streams, int at)
    {
        costs[0] = hn::Zero(shorts());
#pragma GCC unroll 4
        for (int stream = 0; stream <= parities; ++stream) {
            const level ratio = load(streams[stream] + at);
#pragma GCC unroll 4
            for (int lower = 0; lower < 1 << stream; ++lower)
                costs[1 << stream | lower] = hn::Add(costs[lower], ratio);
        }
    }

    HWY_INLINE level along(level metric, int state, int bit) const
    {
        return hn::Sub(metric, costs[turbo::branch_output(state, bit) % outputs]);
    }

    HWY_INLINE metrics forward(const metrics& before) const
    {
        metrics after;
#pragma GCC unroll 8
        for (int state = 0; state < states; ++state) {
            const int even = 2 * state % states, odd = even + 1, newest = state >> 2;
            after.of[state] = hn::Max(along(before.of[even], even, newest ^ turbo::feedback(even)),
                                      along(before.of[odd], odd, newest ^ turbo::feedback(odd)));
        }
        return after;
    }

    /// Calls `each(state, onward with a 0, onward with a 1)` on the way.
    template <typename Each>
    HWY_INLINE metrics backward(const metrics& after, Each&& each) const
    {
        metrics before;
#pragma GCC unroll 8
        for (int state = 0; state < states; ++state) {
            const level zero = along(after.of[turbo::next_state(state, 0)], state, 0);
            const level one = along(after.of[turbo::next_state(state, 1)], state, 1);
            before.of[state] = hn::Max(zero, one);
            each(state, zero, one);
        }
        return before;
    }
};

struct no_paths {
    HWY_INLINE void operator()(int /*state*/, level /*zero*/, level /*one*/) const {}
};

/// The best whole path through a step with a 0, and with a 1.
struct best_paths {
    const int16_t* forward;
    level zero, one;

    HWY_INLINE void operator()(int state, level with_zero, level with_one)
    {
        const level so_far = load(forward + state * lanes);
        with_zero = hn::Add(so_far, with_zero);
        with_one = hn::Add(so_far, with_one);
        zero = state ? hn::Max(zero, with_zero) : with_zero;
        one = state ? hn::Max(one, with_one) : with_one;
    }
};

/// [state][the edge before each window, and after the last]
constexpr int edges = max_windows + 1;
struct window_edges {
    int16_t forward[states * edges], backward[states * edges];
};

template <int parities>
void run_into_neighbours(const turbo::trellis& code,
                         const int16_t* const* streams,
                         window_edges& found)
{
    for (int first = 0; code.windows > 1 && first < code.windows; first += lanes) {
        metrics now;
        now.read(&code.late_forward[first], max_windows);
        for (int step = code.steps - turbo::run_in; step < code.steps; ++step) {
            now = branches<parities>(streams, step * max_windows + first).forward(now);
            now.normalise();
        }
        now.write(found.forward + first + 1, edges);
        now.read(&code.early_backward[first], max_windows);
        for (int step = turbo::run_in - 1; step >= 0; --step) {
            now = branches<parities>(streams, step * max_windows + first).backward(now, no_paths());
            now.normalise();
        }
        now.write(found.backward + first, edges);
    }
    for (int state = 0; state < states; ++state) {
        found.forward[state * edges] = state ? turbo::impossible : 0;
        found.backward[state * edges + code.windows] = code.at_end[state];
    }
}

template <int parities>
void decode_windows(turbo::trellis& code, int16_t* history)
{
    const int16_t* streams[] = {
        code.prior.data(), code.received[1].data(), code.received[2].data()};
    const int16_t* systematic = code.received[0].data();
    int16_t *posterior = code.posterior.data(), *for_other = code.for_other.data();
    const int steps = code.steps;
    window_edges at_edges{};
    run_into_neighbours<parities>(code, streams, at_edges);

    const level limit = hn::Set(shorts(), turbo::largest_extrinsic), half = hn::Set(shorts(), 2);
    for (int first = 0; first < code.windows; first += lanes) {
        metrics now;
        now.read(at_edges.forward + first, edges);
        for (int step = 0; step < steps; ++step) {
            now.write(history + step * states * lanes, lanes);
            if (step == steps - turbo::run_in)
                now.write(&code.late_forward[first], max_windows);
            now = branches<parities>(streams, step * max_windows + first).forward(now);
            if (step % 2)
                now.normalise();
        }
        now.read(at_edges.backward + first + 1, edges);
        for (int step = steps - 1; step >= 0; --step) {
            const int at = step * max_windows + first;
            best_paths best{history + step * states * lanes, limit, limit};
            now = branches<parities>(streams, at).backward(now, best);
            if (step % 2)
                now.normalise();
            if (step == turbo::run_in)
                now.write(&code.early_backward[first], max_windows);
            const level ratio = hn::SaturatedSub(best.zero, best.one);
            store(ratio, posterior + at);
            // Max-log-MAP overrates its own conclusions, so three quarters of them are passed on.
            const level learnt =
                hn::Clamp(hn::SaturatedSub(ratio, load(streams[0] + at)), hn::Neg(limit), limit);
            const level trusted = hn::Sub(learnt, hn::ShiftRight<2>(hn::Add(learnt, half)));
            store(hn::Add(load(systematic + at), trusted), for_other + at);
        }
    }
}

/// A float's bits, without its sign, rise as its logarithm does.
constexpr int32_t octave = 1 << 23, infinite = 255 * octave;

/// The mean of the finite log_size() above `least`; zero if there is none.
int32_t mean_log_size(const float* ratios, int count, int32_t least)
{
    constexpr int dropped = 19; // bits, so that the sum fits
    const hn::ScalableTag<float> d;
    const hn::RebindToSigned<decltype(d)> whole;
    auto sum = hn::Zero(whole), counted = sum;
    // Of a long codeword, every few runs of 16 are enough.
    const int stride = 1 + count / 4096, runs = count / max_lanes / stride;
    for (int i = 0; i < runs * max_lanes; i += static_cast<int>(hn::Lanes(d))) {
        const float* at = ratios + i + i / max_lanes * max_lanes * (stride - 1);
        const auto size = hn::BitCast(whole, hn::Abs(hn::LoadU(d, at)));
        const auto counts =
            hn::And(hn::Gt(size, hn::Set(whole, least)), hn::Lt(size, hn::Set(whole, infinite)));
        sum = hn::Add(sum, hn::IfThenElseZero(counts, hn::ShiftRight<dropped>(size)));
        counted = hn::Sub(counted, hn::VecFromMask(whole, counts));
    }
    const int32_t total = hn::GetLane(hn::SumOfLanes(whole, counted));
    return total ? hn::GetLane(hn::SumOfLanes(whole, sum)) / total << dropped : 0;
}

} // namespace

void decode_turbo_windows(turbo::trellis& code, int16_t* history)
{
    (code.parities == 1 ? decode_windows<1> : decode_windows<2>)(code, history);
}

bool shuffle_turbo_steps([[maybe_unused]] const int16_t* from,
                         [[maybe_unused]] const uint16_t* sources,
                         [[maybe_unused]] int count,
                         [[maybe_unused]] int16_t* to)
{
#if HWY_TARGET == HWY_SCALAR
    return false;
#else
    // Bytes are shuffled within 128 bits, so each quarter of the step is looked up in turn.
    const hn::RebindToUnsigned<shorts> words;
    const hn::Repartition<uint8_t, shorts> bytes;
    constexpr int quarter = 16;
    for (int i = 0; i < count; i += lanes) {
        const auto* step =
            reinterpret_cast<const uint8_t*>(from + sources[i] / max_windows * max_windows);
        const auto window = hn::And(hn::LoadU(words, sources + i), hn::Set(words, max_windows - 1));
        const auto places = hn::BitCast(
            bytes, hn::Add(hn::Mul(window, hn::Set(words, 0x0202)), hn::Set(words, 0x0100)));
        auto found = hn::Zero(bytes);
#pragma GCC unroll 4
        for (uint8_t first = 0; first < 4 * quarter; first += quarter) {
            // A place in another quarter gets its top bit set, and so gives zero.
            const auto own = hn::Add(hn::Xor(places, hn::Set(bytes, first)), hn::Set(bytes, 0x70));
            const auto index = hn::And(own, hn::Set(bytes, 0x8F));
            found =
                hn::Or(found, hn::TableLookupBytesOr0(hn::LoadDup128(bytes, step + first), index));
        }
        store(hn::BitCast(shorts(), found), to + i);
    }
    return true;
#endif
}

/// The geometric mean sets the scale, so that bits from a fade count beside far stronger ones. Its
/// second round leaves out what is as good as erased, which still keeps its sign.
void quantize_ratios(const float* ratios, int count, int16_t* levels)
{
    constexpr float usual_level = 56;
    const int32_t least = std::max(mean_log_size(ratios, count, octave) - 4 * octave, octave);
    const int32_t usual_bits = mean_log_size(ratios, count, least);
    float usual = 0;
    std::memcpy(&usual, &usual_bits, sizeof usual);

    const hn::ScalableTag<float> d;
    const hn::Rebind<int16_t, decltype(d)> narrow;
    const auto scale = hn::Set(d, usual_level / std::max(usual, 1e-30F));
    const auto limit = hn::Set(d, turbo::largest_ratio);
    const int width = static_cast<int>(hn::Lanes(d));
    for (int next = 0; next < count; next += width) {
        const int i = std::min(next, count - width);
        const auto ratio = hn::LoadU(d, ratios + i);
        const auto size = hn::Clamp(hn::Mul(hn::Abs(ratio), scale), hn::Set(d, 1), limit);
        const auto is_known = hn::And(hn::IsFinite(ratio), hn::Ne(ratio, hn::Zero(d)));
        const auto whole = hn::NearestInt(hn::IfThenElseZero(is_known, hn::CopySign(size, ratio)));
        hn::StoreU(hn::DemoteTo(narrow, whole), narrow, levels + i);
    }
}

uint32_t turbo_syndrome(const int16_t* ratios, const int16_t* low, const int16_t* high, int count)
{
    uint16_t low_sum = 0, high_sum = 0, ties = 0;
    for (int i = 0; i < count; ++i) {
        const int16_t is_one = ratios[i] < 0 ? -1 : 0, is_tie = ratios[i] == 0 ? -1 : 0;
        low_sum ^= low[i] & is_one;
        high_sum ^= high[i] & is_one;
        ties |= (low[i] | high[i]) & is_tie;
    }
    return ties ? turbo::undecided : static_cast<uint32_t>(high_sum) << 16 | low_sum;
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(decode_turbo_windows);
HWY_EXPORT(shuffle_turbo_steps);
HWY_EXPORT(quantize_ratios);
HWY_EXPORT(turbo_syndrome);

namespace turbo {

void trellis::reset(int window_count, int window_steps, int parity_count)
{
    windows = window_count;
    steps = window_steps;
    parities = parity_count;
    for (by_window& stream : received)
        stream.resize(steps * max_windows);
    for (by_window* values : {&prior, &for_other, &posterior})
        values->resize(steps * max_windows);
    late_forward.assign(states * max_windows, 0);
    early_backward.assign(states * max_windows, 0);
}

void decode_constituent(trellis& code)
{
    thread_local by_window history;
    history.resize(code.steps * states * max_windows);
    HWY_DYNAMIC_DISPATCH(decode_turbo_windows)(code, history.data());
}

bool shuffle_steps(const by_window& from, const std::vector<uint16_t>& sources, by_window& to)
{
    return HWY_DYNAMIC_DISPATCH(shuffle_turbo_steps)(
        from.data(), sources.data(), to.size(), to.data());
}

void quantize(const float* ratios, int count, int16_t* levels)
{
    HWY_DYNAMIC_DISPATCH(quantize_ratios)(ratios, count, levels);
}

uint32_t syndrome(const trellis& code, const std::array<by_window, 2>& remainders)
{
    return HWY_DYNAMIC_DISPATCH(turbo_syndrome)(
        code.posterior.data(), remainders[0].data(), remainders[1].data(), code.posterior.size());
}

} // namespace turbo
} // namespace gr::kalmanchan::kernel
#endif
