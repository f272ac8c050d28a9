// Follows the phase and the taps through rows whose symbols are decided. It is compiled once per
// SIMD target.
#if defined(KALMANCHAN_TRACKERS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef KALMANCHAN_TRACKERS_INL
#undef KALMANCHAN_TRACKERS_INL
#else
#define KALMANCHAN_TRACKERS_INL
#endif

#include "kernels/single_carrier/symbol_filter-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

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

struct phase_estimate {
    float angle, variance;
    cfloat back; ///< exp(-j angle)
};

template <class Shape>
class trackers : Shape
{
    using Shape::n;
    using Shape::phase_room;
    using Shape::phases;
    using Shape::pitch;
    static constexpr int lanes = cfloats::lanes;
    // The share of the misfit that is noise; the trackers add their own errors to that.
    static constexpr float tracker_margin = 0.7F;
    // In (rad a symbol)^2 a symbol: a drifting oscillator.
    static constexpr float carrier_drive = 1e-11F;
    // A wrong decision or an impulse leaves a large error. Beyond so many variances it counts for
    // little in the choice of a walk, and for no more in the taps and the noise.
    static constexpr float phase_outlier = 6, most_misfit = 10, tap_outlier = 100,
                           noise_outlier = 30;
    // In symbols: the noise's memory, and what the start's estimate of it is worth.
    static constexpr float noise_memory = 100, fitted_noise_weight = 16;

public:
    HWY_INLINE trackers(const Shape& shape, loop_state& state)
        : Shape(shape), s(state), past(state.history), held(state.held),
          noise_rate(1 / std::min(fitted_noise_weight + std::max(s.age, 0), noise_memory))
    {
    }

    /// The taps for the next few rows.
    HWY_INLINE void hold_taps()
    {
        reals variances = splat(0);
        for (int at = 0; at < phases() * pitch(); at += lanes) {
            const reals weight = load(s.weights, at);
            cfloats::load(s.taps.value, at).scaled(weight).store(held.taps, at);
            variances = hn::MulAdd(load(s.taps.vv, at), weight, variances);
            cfloats::zero().store(held.pulls, at);
        }
        for (int at = 0; at < pitch(); at += lanes) {
            store(splat(0), held.shares, at);
            store(splat(0), held.doubts, at);
        }
        spread = sum_of(variances) / phases();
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

    /// So many rows after the next that it will track.
    HWY_INLINE phase_estimate phase_at(int ahead) const
    {
        const int r = s.phase_rung;
        const phase_bank& bank = s.phases;
        const float angle = bank.angle[r] + ahead * bank.slope[r];
        return {angle,
                bank.aa[r] + ahead * (2 * bank.as[r] + ahead * bank.ss[r] + bank.walk[r]),
                turn_back(angle)};
    }

    /// After the rows from `now` to `newest`, by a copy of the phase's filter.
    HWY_INLINE phase_estimate phase_through(int newest, int now) const
    {
        const int r = s.phase_rung;
        const float slope = s.phases.slope[r], walk = s.phases.walk[r];
        phase_estimate phase{s.phases.angle[r], s.phases.aa[r], 1};
        for (int at = newest + (now - newest) / lanes * lanes; at >= newest; at -= lanes) {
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

private:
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

    loop_state& s;
    loop_history& past;
    held_taps& held;
    const float noise_rate;
    float spread = 0; ///< what the held taps' errors add to a sample's variance
};

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
