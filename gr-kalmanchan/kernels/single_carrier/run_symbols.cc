// The work on each symbol: equalize, decide, and follow the phase and the taps.
#include "kernels/single_carrier/loop_state.h"

#include "kernels/core/simd_config.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/single_carrier/run_symbols.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/single_carrier/slicer-inl.h"
#include "kernels/single_carrier/trackers-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {
namespace {

// The filter runs further ahead than the misfit was measured, and an overconfident decision in a
// fade can slip the phase. With 1.1, four times as many streams of 200,000 symbols slip.
constexpr float prediction_loss = 1.5F;
constexpr float least_noise = 1e-5F;  // of the taps' energy: single precision stays sound
constexpr float impulse_power = 1e6F; // of the taps' energy: a stronger sample counts as missing
// The phase's error counts as noise, thrice since it lasts from row to row, up to so many rad^2.
constexpr float blur_factor = 3, most_blur = 0.02F;

template <class Shape>
class symbol_runner : Shape
{
    using Shape::n;
    using Shape::phase_room;
    using Shape::phases;
    using Shape::pitch;
    static constexpr int lanes = cfloats::lanes;

public:
    HWY_INLINE symbol_runner(const Shape& shape, loop_state& state, const frame_plan& plan)
        : Shape(shape), s(state), past(state.history), plan(plan), filter(shape, state.filter),
          tracking(shape, state), lag(shape.n.size - 1), filter_margin(prediction_loss * s.colour)
    {
    }

    HWY_INLINE void run(const cfloat* samples)
    {
        for (int first = 0; first < step_symbols; first += tap_symbols) {
            energy = filter.set_channel(s.taps, s.weights, static_cast<float>(lag) / tap_symbols);
            tracking.hold_taps();
            const int now = pitch() + step_symbols - 1 - first;
            if (HWY_UNLIKELY(first == 0 && s.skips_row)) {
                cfloat row[phase_room];
                const phase_estimate phase = tracking.phase_at(lag - 1);
                filter.take_again(row, read_row(samples, now - lag + 1, phase, row));
                samples += phases();
            }
            if (s.looks_ahead && s.age > 0)
                run_with_fast_phase(samples, now);
            else
                run_with_slow_phase(samples, now);
            samples += tap_symbols * phases();
            tracking.correct_taps();
            s.age += tap_symbols;
        }
    }

private:
    HWY_NOINLINE void run_with_fast_phase(const cfloat* samples, int now)
    {
        for (int i = 0; i < tap_symbols; ++i) {
            equalize(samples + i * phases(), now - i, phase_by_tentative_decisions(now - i));
            tracking.track(now - i);
        }
    }

    /// The filter and the trackers each wait on their own results. Apart, a processor overlaps
    /// them.
    HWY_INLINE void run_with_slow_phase(const cfloat* samples, int now)
    {
        phase_estimate phase = tracking.phase_at(lag);
        const float slope = s.phases.slope[s.phase_rung];
        const cfloat rotor = turn_back(slope);
        for (int i = 0; i < tap_symbols; ++i) {
            equalize(samples + i * phases(), now - i, phase);
            phase.angle += slope;
            phase.back *= rotor;
        }
        for (int i = 0; i < tap_symbols; ++i)
            tracking.track(now - i);
    }

    /// Takes the row that is `lag` ahead of row `now`, and decides the symbol that starts in that.
    HWY_INLINE void equalize(const cfloat* samples, int now, const phase_estimate& phase)
    {
        cfloat row[phase_room];
        const float noise = read_row(samples, now - lag, phase, row);
        filter.take(is_told(s.place + lag) ? told(s.place + lag) : soft_symbol{0, 1}, row, noise);
        const soft_symbol decided = decide(past.evidence[now]);
        planar_place(past.symbols, 0).put(now, decided.mean);
        past.doubts[now] = decided.variance;
        ++s.place;
    }

    HWY_INLINE bool is_told(long place) const { return place >= 0 && place < s.told; }
    HWY_INLINE soft_symbol told(long place) const { return {plan.preamble()[place], 0}; }

    /// Turns a row back and keeps it for the trackers. Returns its noise for the filter.
    HWY_INLINE float read_row(const cfloat* samples, int at, phase_estimate phase, cfloat* row)
    {
        float power = 0;
        for (int p = 0; p < phases(); ++p) {
            row[p] = samples[p] * s.gain * phase.back;
            power += std::norm(row[p]);
        }
        const bool heard = power < impulse_power * s.level;
        for (int p = 0; p < phases(); ++p)
            planar_place(past.samples, p * past.span).put(at, row[p] = heard ? row[p] : 0);
        past.angles[at] = phase.angle;
        past.heard[at] = heard;
        const float blur = blur_factor * std::min(phase.variance, most_blur) + least_noise;
        return heard ? filter_margin * s.misfit + blur * energy : HUGE_VALF;
    }

    /// A phase that walks fast has left its prediction by the end of the filter's lag. So a copy of
    /// its filter goes on through those rows, with what the symbols seem to be so far.
    HWY_NOINLINE phase_estimate phase_by_tentative_decisions(int now)
    {
        const int newest = now - lag + 1;
        const planar_place symbols(past.symbols, newest);
        for (int age = 0; age < lag; ++age) {
            const soft_symbol filtered = filter.of_age(age);
            symbols.put(age, filtered.mean);
            past.doubts[newest + age] = filtered.variance;
        }
        for (int at = newest; at <= now; at += lanes)
            decide_tentatively(plan.points_at(s.place + lag / 2), past, at, now + 1 - at);

        return tracking.phase_through(newest, now);
    }

    HWY_INLINE soft_symbol decide(float& evidence)
    {
        const soft_symbol filtered = filter.of_age(lag);
        if (s.age >= 0 && !is_told(s.place)) {
            const point_table& table = plan.points_at(s.place);
            // Sums across four lanes are the quicker.
            if (table.points.size() <= 4)
                return slice<hn::CappedTag<float, 4>>(table, filtered, evidence);
            return slice<floats>(table, filtered, evidence);
        }
        // What came before the start need not be of the constellation.
        const soft_symbol decided = s.age < 0 ? filtered : told(s.place);
        evidence = s.lock;
        filter.feed_back(filtered, decided);
        return decided;
    }

    /// Most symbols are sure. On that branch the next symbol's covariance does not wait for this
    /// one.
    template <class D>
    HWY_INLINE soft_symbol slice(const point_table& table, soft_symbol filtered, float& evidence)
    {
        const slicer<D> slicing(table, filtered);
        const int point = slicing.sure_point();
        float odds = 1;
        const soft_symbol decided =
            HWY_LIKELY(point >= 0) ? soft_symbol{table.points[point], 0} : slicing.posterior(odds);
        filter.feed_back(filtered, decided);
        evidence = slicing.evidence(odds);
        return decided;
    }

    loop_state& s;
    loop_history& past;
    const frame_plan& plan;
    symbol_filter<Shape> filter;
    trackers<Shape> tracking;
    const int lag;
    const float filter_margin;
    float energy = 0; ///< of one phase of the filter's taps
};

template <int phases, int pitch>
HWY_NOINLINE void run_shape(loop_state& state, const frame_plan& plan, const cfloat* samples)
{
    symbol_runner<loop_shape<phases, pitch>>({state.n}, state, plan).run(samples);
}

} // namespace

void run_step(loop_state& state, const frame_plan& plan, const cfloat* samples)
{
    const bool is_short = state.n.pitch == max_lanes;
    if (state.n.phases == 1)
        (is_short ? run_shape<1, max_lanes> : run_shape<1, 0>)(state, plan, samples);
    else if (state.n.phases == 2)
        (is_short ? run_shape<2, max_lanes> : run_shape<2, 0>)(state, plan, samples);
    else if (state.n.phases == 4 && is_short)
        run_shape<4, max_lanes>(state, plan, samples);
    else
        run_shape<0, 0>(state, plan, samples);
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(run_step);

void run_symbols(loop_state& state, const frame_plan& plan, const cfloat* samples)
{
    HWY_DYNAMIC_DISPATCH(run_step)(state, plan, samples);
}

} // namespace gr::kalmanchan::kernel
#endif
