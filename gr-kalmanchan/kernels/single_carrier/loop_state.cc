// The work on each symbol: equalize, decide, and follow the phase and the taps.
#include "kernels/single_carrier/loop_state.h"

#include "kernels/core/simd_config.h"

#include <algorithm>
#include <cmath>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/single_carrier/loop_state.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/single_carrier/symbol_filter-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {
namespace {

// Margins on the misfit, found by trial. The filter runs further ahead than it was measured, and an
// overconfident decision in a fade can slip the phase. The trackers add their own errors to it.
constexpr float prediction_loss = 1.5F, tracker_margin = 0.7F;
constexpr float least_noise = 1e-5F;  // of the taps' energy: single precision stays sound
constexpr float impulse_power = 1e6F; // of the taps' energy: a stronger sample counts as missing
// The phase's error counts as noise, thrice since it lasts from row to row, up to so many rad^2.
constexpr float blur_factor = 3, most_blur = 0.02F;
constexpr float least_precision = 1e-3F; // of the filter on a symbol, whose bias is still undone
// A burst may end at any symbol. This is minus the log of those odds against one point's.
constexpr float silence_cost = 8;
constexpr float sure_cost =
    8; // a point that is so much less likely than another counts for nothing
constexpr float carrier_drive = 1e-11F; // (rad a symbol)^2 a symbol: a drifting oscillator
// A wrong decision or an impulse leaves a large error. Beyond so many variances it counts for
// little in the choice of a walk, and for no more in the taps and the noise.
constexpr float phase_outlier = 6, most_misfit = 10, tap_outlier = 100, noise_outlier = 30;
constexpr float noise_memory = 100;       // symbols
constexpr float fitted_noise_weight = 16; // symbols that the start's estimate is worth

/// exp(-j angle) to 1e-5, from the series at a quarter of the angle, wrapped.
HWY_INLINE cfloat turn_back(float angle)
{
    constexpr float whole = 2 * pi, rounder = 12582912; // 1.5 * 2^23
    const float x = (angle - whole * (angle * (1 / whole) + rounder - rounder)) * -0.25F,
                xx = x * x;
    const cfloat quarter(
        1 + xx * (-1 / 2.0F + xx * (1 / 24.0F + xx * (-1 / 720.0F + xx * (1 / 40320.0F)))),
        x * (1 + xx * (-1 / 6.0F + xx * (1 / 120.0F - xx * (1 / 5040.0F)))));
    const cfloat half = quarter * quarter;
    return half * half;
}

/// To 0.03, from the bits of a positive number.
HWY_INLINE float rough_log(float value)
{
    int32_t bits;
    std::memcpy(&bits, &value, sizeof bits);
    return (bits * (1.0F / (1 << 23)) - 126.943F) * 0.693147F;
}

/// One symbol against a constellation, whose points lie across the lanes of `D`.
template <class D>
class slicer
{
    using vector = complex_vector<D>;

public:
    HWY_INLINE slicer(const point_table& table, soft_symbol filtered)
        : table(table), count(static_cast<int>(table.points.size())), variance(filtered.variance),
          kept(std::max(1 - variance, least_precision)), precision(1 / (kept * variance)),
          seen(filtered.mean), silence(std::norm(seen) * precision + silence_cost)
    {
        auto lanes = hn::Set(D(), silence);
        for (int at = 0; at < count; at += vector::lanes)
            lanes = hn::Min(lanes, cost(at));
        least = hn::GetLane(hn::MinOfLanes(D(), lanes));
    }

    /// The point that has no rival, or -1.
    HWY_INLINE int sure_point() const
    {
        const float limit = least + sure_cost;
        int rivals = silence < limit ? 2 : 0, point = 0;
        for (int at = 0; at < count; at += vector::lanes) {
            const auto near = hn::Lt(cost(at), hn::Set(D(), limit));
            const int found = static_cast<int>(hn::CountTrue(D(), near));
            rivals += found;
            point += found * (at + static_cast<int>(hn::FindFirstTrue(D(), near)));
        }
        return rivals == 1 ? point : -1;
    }

    /// `odds` gets those of all points against the likeliest.
    HWY_INLINE soft_symbol posterior(float& odds) const
    {
        vector mean = vector::zero();
        auto total = hn::Zero(D()), energy = hn::Zero(D());
        for (int at = 0; at < count; at += vector::lanes) {
            const vector points = vector::load(table.padded, at);
            const auto own = hn::IfThenElseZero(hn::FirstN(D(), count - at),
                                                odds_of(hn::Sub(cost(at), hn::Set(D(), least))));
            mean.add_scaled(points, own);
            energy = hn::MulAdd(points.power(), own, energy);
            total = hn::Add(total, own);
        }
        odds = hn::GetLane(hn::SumOfLanes(D(), total));
        const float scale = 1 / (odds + hn::GetLane(odds_of(hn::Set(D(), silence - least))));
        const cfloat decided = mean.sum() * scale;
        const float power = hn::GetLane(hn::SumOfLanes(D(), energy)) * scale;
        return {decided, std::max(power - std::norm(decided), 0.0F)};
    }

    /// The log-likelihood of the constellation over that of a Gaussian. Its mean tells a lock.
    HWY_INLINE float evidence(float odds) const
    {
        return std::max(least_evidence,
                        rough_log(odds / (count * variance)) - least +
                            std::norm(seen) * precision * variance);
    }

private:
    /// The filter shrinks a symbol by `kept`.
    HWY_INLINE hn::Vec<D> cost(int at) const
    {
        const vector shrunk = vector::load(table.padded, at).scaled(hn::Set(D(), kept));
        return hn::Mul(shrunk.minus(vector::broadcast(seen)).power(), hn::Set(D(), precision));
    }

    const point_table& table;
    int count;
    float variance, kept, precision;
    cfloat seen;
    float silence, least = 0;
};

struct phase_estimate {
    float angle, variance;
    cfloat back; ///< exp(-j angle)
};

template <class Shape>
class symbol_runner : Shape
{
    using Shape::n;
    using Shape::phase_room;
    using Shape::phases;
    using Shape::pitch;
    static constexpr int lanes = cfloats::lanes;

public:
    HWY_INLINE symbol_runner(loop_state& state, const frame_plan& plan)
        : Shape{state.n}, s(state), past(state.history), held(state.held), plan(plan),
          filter(*this, state.filter), lag(n.size - 1), filter_margin(prediction_loss * s.colour),
          noise_rate(1 / std::min(fitted_noise_weight + std::max(s.age, 0), noise_memory))
    {
    }

    HWY_INLINE void run(const cfloat* samples)
    {
        for (int first = 0; first < step_symbols; first += tap_symbols) {
            energy = filter.set_channel(s.taps, s.weights, static_cast<float>(lag) / tap_symbols);
            spread = hold_taps();
            const int now = pitch() + step_symbols - 1 - first;
            if (HWY_UNLIKELY(first == 0 && s.skips_row)) {
                cfloat row[phase_room];
                const phase_estimate phase = phase_at(lag - 1);
                filter.take_again(row, read_row(samples, now - lag + 1, phase, row));
                samples += phases();
            }
            if (s.looks_ahead && s.age > 0)
                run_with_fast_phase(samples, now);
            else
                run_with_slow_phase(samples, now);
            samples += tap_symbols * phases();
            correct_taps();
            s.age += tap_symbols;
        }
    }

private:
    HWY_NOINLINE void run_with_fast_phase(const cfloat* samples, int now)
    {
        for (int i = 0; i < tap_symbols; ++i) {
            equalize(samples + i * phases(), now - i, phase_by_tentative_decisions(now - i));
            track(now - i);
        }
    }

    /// The filter and the trackers each wait on their own results. Apart, a processor overlaps
    /// them.
    HWY_INLINE void run_with_slow_phase(const cfloat* samples, int now)
    {
        phase_estimate phase = phase_at(lag);
        const float slope = s.phases.slope[s.phase_rung];
        const cfloat rotor = turn_back(slope);
        for (int i = 0; i < tap_symbols; ++i) {
            equalize(samples + i * phases(), now - i, phase);
            phase.angle += slope;
            phase.back *= rotor;
        }
        for (int i = 0; i < tap_symbols; ++i)
            track(now - i);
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

    HWY_INLINE phase_estimate phase_at(int ahead) const
    {
        const int r = s.phase_rung;
        const phase_bank& bank = s.phases;
        const float angle = bank.angle[r] + ahead * bank.slope[r];
        return {angle,
                bank.aa[r] + ahead * (2 * bank.as[r] + ahead * bank.ss[r] + bank.walk[r]),
                turn_back(angle)};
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
            decide_tentatively(at, now + 1 - at);

        const int r = s.phase_rung;
        const float slope = s.phases.slope[r], walk = s.phases.walk[r];
        phase_estimate phase{s.phases.angle[r], s.phases.aa[r], 1};
        for (int at = newest + (lag - 1) / lanes * lanes; at >= newest; at -= lanes) {
            HWY_ALIGN float angles[lanes], precisions[lanes];
            measure_phases(at, angles, precisions);
            for (int lane = std::min(lanes - 1, now - at); lane >= 0; --lane) {
                const float variance = phase.variance / (1 + phase.variance * precisions[lane]);
                phase.angle += variance * precisions[lane] * (angles[lane] - phase.angle) + slope;
                phase.variance = variance + walk;
            }
        }
        phase.back = turn_back(phase.angle);
        return phase;
    }

    HWY_INLINE void decide_tentatively(int at, int count)
    {
        const cfloats filtered = cfloats::load(past.symbols, at);
        const reals variance = load(past.doubts, at);
        const reals kept = hn::Max(hn::Sub(splat(1), variance), splat(least_precision));
        const soft_symbols soft = soft_slice(plan.points_at(s.place + lag / 2).points,
                                             filtered.scaled(hn::Div(splat(1), kept)),
                                             hn::Div(kept, hn::Max(variance, splat(1e-9F))),
                                             silence_cost);
        // Told symbols have no variance, and need not be of the constellation.
        const auto open = hn::And(hn::FirstN(floats(), count), hn::Gt(variance, splat(1e-8F)));
        cfloats{hn::IfThenElse(open, soft.mean.re, filtered.re),
                hn::IfThenElse(open, soft.mean.im, filtered.im)}
            .store(past.symbols, at);
        store(hn::IfThenElse(open, hn::Abs(hn::Sub(soft.energy, soft.mean.power())), variance),
              past.doubts,
              at);
    }

    /// As track() does for one row, for a row in each lane.
    HWY_INLINE void measure_phases(int at, float* angles, float* precisions) const
    {
        reals turned = splat(0), power = splat(1e-9F * s.misfit), noise = splat(phase_noise());
        for (int p = 0; p < phases(); ++p) {
            cfloats clean = cfloats::zero();
            for (int k = 0; k < n.length; ++k) {
                const cfloat tap = planar_place(held.taps, p * pitch())[k];
                clean.add_product(cfloats::broadcast(tap), cfloats::load(past.symbols, at + k));
                noise = hn::MulAdd(splat(std::norm(tap)), load(past.doubts, at + k), noise);
            }
            const cfloats row = cfloats::load(past.samples, p * past.span + at);
            turned = hn::Add(turned, row.times(clean.conj()).im);
            power = hn::Add(power, clean.power());
        }
        hn::Store(hn::Add(load(past.angles, at), hn::Div(turned, power)), floats(), angles);
        hn::Store(hn::Div(hn::Mul(hn::Add(power, power), load(past.heard, at)), noise),
                  floats(),
                  precisions);
    }

    HWY_INLINE float phase_noise() const { return s.colour * s.misfit; }

    HWY_INLINE soft_symbol decide(float& evidence)
    {
        const soft_symbol filtered = filter.of_age(lag);
        if (s.age >= 0 && !is_told(s.place)) {
            const point_table& table = plan.points_at(s.place);
            return table.points.size() <= 4
                       ? slice(slicer<hn::CappedTag<float, 4>>(table, filtered),
                               table,
                               filtered,
                               evidence)
                       : slice(slicer<floats>(table, filtered), table, filtered, evidence);
        }
        // What came before the start need not be of the constellation.
        const soft_symbol decided = s.age < 0 ? filtered : told(s.place);
        evidence = s.lock;
        filter.feed_back(filtered, decided);
        return decided;
    }

    /// Most symbols are sure. On that branch the next symbol's covariance does not wait for this
    /// one.
    template <class Slicer>
    HWY_INLINE soft_symbol
    slice(const Slicer& slicer, const point_table& table, soft_symbol filtered, float& evidence)
    {
        const int point = slicer.sure_point();
        float odds = 1;
        const soft_symbol decided =
            HWY_LIKELY(point >= 0) ? soft_symbol{table.points[point], 0} : slicer.posterior(odds);
        filter.feed_back(filtered, decided);
        evidence = slicer.evidence(odds);
        return decided;
    }

    /// The taps for the next few rows. Returns the variance that their errors add to a sample.
    HWY_INLINE float hold_taps()
    {
        reals spread = splat(0);
        for (int at = 0; at < phases() * pitch(); at += lanes) {
            const reals weight = load(s.weights, at);
            cfloats::load(s.taps.value, at).scaled(weight).store(held.taps, at);
            spread = hn::MulAdd(load(s.taps.vv, at), weight, spread);
            cfloats::zero().store(held.pulls, at);
        }
        for (int at = 0; at < pitch(); at += lanes) {
            store(splat(0), held.shares, at);
            store(splat(0), held.doubts, at);
        }
        return sum_of(spread) / phases();
    }

    /// The power that doubtful decisions leave in a row.
    HWY_INLINE float unsure_power(int now) const
    {
        reals sum = splat(0);
        for (int p = 0; p < phases(); ++p)
            for (int at = 0; at < pitch(); at += lanes)
                sum = hn::MulAdd(cfloats::load(held.taps, p * pitch() + at).power(),
                                 load(past.doubts, now + at),
                                 sum);
        return sum_of(sum);
    }

    /// Row `now` has all its symbols decided. It corrects the phase, and then pulls at the taps.
    HWY_INLINE void track(int now)
    {
        cfloat row[phase_room], clean[phase_room];
        float turned = 0, power = 1e-9F * s.misfit;
        for (int p = 0; p < phases(); ++p) {
            cfloats sum = cfloats::zero();
            for (int at = 0; at < pitch(); at += lanes)
                sum.add_product(cfloats::load(held.taps, p * pitch() + at),
                                cfloats::load(past.symbols, now + at));
            clean[p] = sum.sum();
            row[p] = planar_place(past.samples, p * past.span)[now];
            turned += (row[p] * std::conj(clean[p])).imag();
            power += std::norm(clean[p]);
            s.heard_energy += std::norm(row[p]);
        }
        s.sure_symbols = past.doubts[now] > 0 ? 0 : std::min(s.sure_symbols + 1, n.length);
        const bool is_sure = s.sure_symbols == n.length;
        const float unsure = is_sure ? 0 : unsure_power(now);
        const float heard = s.age >= 0 ? past.heard[now] : 0;
        const float change = track_phase(past.angles[now] + turned / power,
                                         heard * 2 * power / (phase_noise() + unsure)) -
                             past.angles[now];
        if (heard == 0)
            return;

        const float bounded = std::clamp(change, -1.0F, 1.0F);
        const cfloat back = cfloat(1 - bounded * bounded / 2, -bounded);
        cfloat errors[phase_room];
        float misfit = 0;
        for (int p = 0; p < phases(); ++p) {
            errors[p] = row[p] * back - clean[p];
            misfit += std::norm(errors[p]) / phases();
        }
        const float noise = tracker_margin * s.misfit + unsure / phases();
        const float precision = 1 / std::max(noise + spread, misfit * (1 / tap_outlier));
        for (int at = 0; at < pitch(); at += lanes) {
            const cfloats symbols = cfloats::load(past.symbols, now + at);
            cfloats matched = cfloats::load(past.matched, now + at);
            for (int p = 0; p < phases(); ++p) {
                const int place = p * pitch() + at;
                matched.add_product_conj(cfloats::broadcast(errors[p]),
                                         cfloats::load(held.taps, place));
                cfloats pull = cfloats::load(held.pulls, place);
                pull.add_product_conj(cfloats::broadcast(errors[p] * precision), symbols);
                pull.store(held.pulls, place);
            }
            matched.store(past.matched, now + at);
            store(hn::MulAdd(symbols.power(), splat(precision), load(held.shares, at)),
                  held.shares,
                  at);
            if (!is_sure)
                store(hn::MulAdd(
                          load(past.doubts, now + at), splat(precision), load(held.doubts, at)),
                      held.doubts,
                      at);
        }
        if (s.age >= n.length / 2) {
            misfit = std::min(misfit, noise_outlier * s.misfit);
            s.misfit += (misfit - s.misfit) * noise_rate;
            s.noise += (misfit * noise * precision - s.noise) * noise_rate;
        }
    }

    /// One filter for each rung of the ladder of walks. Returns the chosen one's corrected angle.
    HWY_INLINE float track_phase(float measured, float precision)
    {
        phase_bank& bank = s.phases;
        const int r = s.phase_rung;
        const float trust = bank.aa[r] * precision;
        const float corrected = bank.angle[r] + (measured - bank.angle[r]) * trust / (1 + trust);
        const float started = s.age >= 0;
        for (int rung = 0; rung < rungs; ++rung) {
            const float error = measured - bank.angle[rung];
            bank.misfit[rung] *=
                1 + std::min(error * error * (precision * (1 / phase_outlier)), most_misfit);
            const float left = 1 / (1 + bank.aa[rung] * precision);
            const float aa = bank.aa[rung] * left, as = bank.as[rung] * left;
            const float ss = std::abs(bank.ss[rung] - as * bank.as[rung] * precision);
            bank.slope[rung] += as * precision * error;
            bank.angle[rung] += aa * precision * error + bank.slope[rung];
            bank.aa[rung] = aa + 2 * as + ss + started * bank.walk[rung];
            bank.as[rung] = as + ss;
            bank.ss[rung] = ss + carrier_drive;
        }
        return corrected;
    }

    /// The taps' errors are taken as independent.
    HWY_INLINE void correct_taps()
    {
        const reals error_variance = splat(tracker_margin * s.misfit + spread);
        for (int p = 0; p < phases(); ++p)
            for (int at = 0; at < pitch(); at += lanes) {
                const int place = p * pitch() + at;
                tap_filter taps(s.taps, place);
                const reals weight = load(s.weights, place), share = load(held.shares, at);
                // What was left out of the channel is still in the errors. The doubts' term is the
                // EM step for soft symbols.
                cfloats pull = cfloats::load(held.pulls, place);
                pull.add_scaled(taps.value,
                                hn::Sub(hn::MulSub(weight, share, share), load(held.doubts, at)));
                cfloats measured = cfloats::load(s.measured_taps, place);
                measured.add_scaled(taps.value, splat(tap_symbols));
                measured.add_scaled(pull, error_variance);
                measured.store(s.measured_taps, place);
                // A tap's own error is the same in all these rows, and `spread` has it only once.
                const reals own =
                    hn::Mul(hn::NegMulAdd(weight, splat(1.0F / tap_symbols), splat(1)), share);
                const reals damping = hn::Div(splat(1), hn::MulAdd(own, taps.vv, splat(1)));
                taps.correct(pull.scaled(damping), hn::Mul(share, damping));
                taps.predict(s.model, load(s.priors, place));
                taps.store_in(s.taps, place);
            }
    }

    loop_state& s;
    loop_history& past;
    held_taps& held;
    const frame_plan& plan;
    symbol_filter<Shape> filter;
    const int lag;
    const float filter_margin, noise_rate;
    float energy = 0; ///< of one phase of the filter's taps
    float spread = 0; ///< what the held taps' errors add to a sample's variance
};

template <int phases, int pitch>
HWY_NOINLINE void run_shape(loop_state& state, const frame_plan& plan, const cfloat* samples)
{
    symbol_runner<loop_shape<phases, pitch>>(state, plan).run(samples);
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
