// The Kalman filter of the newest symbols, with decision feedback. It is compiled once per SIMD
// target.
//
// It is chip_kalman's recursion. That one runs through a batch on taps that are known beforehand;
// this one stops at each symbol, for a decision that goes back into its state and moves the phase.
#if defined(KALMANCHAN_SYMBOL_FILTER_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef KALMANCHAN_SYMBOL_FILTER_INL
#undef KALMANCHAN_SYMBOL_FILTER_INL
#else
#define KALMANCHAN_SYMBOL_FILTER_INL
#endif

#include "kernels/modem/soft_decisions-inl.h"
#include "kernels/single_carrier/tap_filter-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

/// The sizes of the inner loops: constants for the usual shapes, and read at run time where 0.
template <int fixed_phases, int fixed_pitch>
struct loop_shape {
    static constexpr int phase_room = fixed_phases ? fixed_phases : most_phases;
    HWY_INLINE int phases() const { return fixed_phases ? fixed_phases : n.phases; }
    HWY_INLINE int pitch() const { return fixed_pitch ? fixed_pitch : n.pitch; }
    loop_sizes n;
};

struct soft_symbol {
    cfloat mean;
    float variance;
};

template <class Shape>
class symbol_filter : Shape
{
    using Shape::n;
    using Shape::phase_room;
    using Shape::phases;
    using Shape::pitch;
    static constexpr int lanes = cfloats::lanes;
    static constexpr float least_variance = 1e-9F;

public:
    HWY_INLINE symbol_filter(const Shape& shape, symbol_filter_state& state)
        : Shape(shape), s(state)
    {
    }

    /// Takes the taps as they will be `ahead` of their own steps on. Returns the energy of a phase.
    HWY_INLINE float
    set_channel(const tap_bank& taps, const aligned_vector<float>& weights, float ahead)
    {
        reals energy = splat(0);
        for (int p = 0; p < phases(); ++p)
            for (const int copy : {0, n.size})
                for (int at = 0; at < pitch(); at += lanes) {
                    cfloats h = cfloats::load(taps.value, p * pitch() + at);
                    h.add_scaled(cfloats::load(taps.slope, p * pitch() + at), splat(ahead));
                    h.add_scaled(cfloats::load(taps.bend, p * pitch() + at),
                                 splat(ahead * (ahead + 1) / 2));
                    h = h.scaled(load(weights, p * pitch() + at));
                    h.store(s.channel, channel_of(p) + copy + at);
                    energy = hn::Add(energy, h.power());
                }
        return sum_of(energy) / (2 * phases());
    }

    /// A new symbol with this prior takes the place of the oldest, and a row is observed.
    HWY_INLINE void take(soft_symbol prior, const cfloat* row, float noise)
    {
        s.head = s.slots[s.head + n.size - 1];
        catch_up<true>(prior);
        observe(row, noise);
    }

    /// Observes a further row of the same symbols.
    void take_again(const cfloat* row, float noise)
    {
        catch_up<false>({});
        observe(row, noise);
        s.weights[phases()] = 0;
    }

    HWY_INLINE soft_symbol of_age(int age) const
    {
        const int slot = s.slots[s.head + age];
        return {{s.mean.re[slot], s.mean.im[slot]}, std::max(s.diagonal[slot], least_variance)};
    }

    /// Moves the oldest symbol from `before` to what is now believed of it, and the others with it.
    HWY_INLINE void feed_back(soft_symbol before, soft_symbol decided)
    {
        const int slot = s.slots[s.head + n.size - 1];
        const float precision = 1 / before.variance;
        const float weight = precision * std::max(1 - decided.variance * precision, 0.0F);
        const cfloats pull = cfloats::broadcast((decided.mean - before.mean) * precision);
        for (int at = 0; at < pitch(); at += lanes) {
            cfloats column = cfloats::load(s.covariance, slot * pitch() + at);
            for (int p = 0; p < phases(); ++p)
                column.add_product_conj(gain(p, at).scaled(splat(-s.weights[p])),
                                        gain_entry(p, slot));
            column.store(s.gains, phases() * pitch() + at);
            correct_mean(at, column, pull, weight);
        }
        s.weights[phases()] = weight;
    }

private:
    HWY_INLINE int channel_of(int phase) const { return phase * 3 * pitch(); }
    HWY_INLINE cfloats taps_by_slot(int phase, int at) const
    {
        return cfloats::load(s.channel, channel_of(phase) + n.size - s.head + at);
    }
    HWY_INLINE cfloats gain(int index, int at) const
    {
        return cfloats::load(s.gains, index * pitch() + at);
    }
    HWY_INLINE cfloats gain_entry(int index, int slot) const
    {
        return {splat(s.gains.re[index * pitch() + slot]),
                splat(s.gains.im[index * pitch() + slot])};
    }

    HWY_INLINE void correct_mean(int at, cfloats gain, cfloats pull, float weight)
    {
        cfloats mean = cfloats::load(s.mean, at);
        mean.add_product(gain, pull);
        mean.store(s.mean, at);
        store(hn::NegMulAdd(gain.power(), splat(weight), load(s.diagonal, at)), s.diagonal, at);
    }

    /// One pass over the covariance: the corrections that it lacks, the ageing, and P h*.
    template <bool ages>
    HWY_INLINE void catch_up(soft_symbol prior)
    {
        const int* slots = &s.slots[s.head];
        float *const p_re = s.covariance.re.data(), *const p_im = s.covariance.im.data();
        const float *h_re = s.channel.re.data(), *h_im = s.channel.im.data();
        const float *g_re = s.gains.re.data(), *g_im = s.gains.im.data();
        for (int at = 0; at < pitch(); at += lanes) {
            const auto fresh = hn::Eq(hn::Iota(floats(), at), splat(ages ? slots[0] : -1));
            cfloats steps[phase_room + 1], by_re[phase_room], by_im[phase_room];
            for (int q = 0; q <= phases(); ++q)
                steps[q] = gain(q, at).scaled(splat(-s.weights[q]));
            const reals fresh_column = hn::IfThenElseZero(fresh, splat(prior.variance));
            for (int p = 0; p < phases(); ++p) {
                by_re[p] = {hn::Mul(fresh_column, splat(h_re[channel_of(p)])), splat(0)};
                by_im[p] = {hn::Mul(fresh_column, splat(h_im[channel_of(p)])), splat(0)};
            }
            for (int age = ages; age < n.size; ++age) {
                const int slot = slots[age], place = slot * pitch() + at;
                cfloats column = cfloats::load(p_re + place, p_im + place);
                for (int q = 0; q <= phases(); ++q)
                    column.add_product_conj(
                        steps[q],
                        {splat(g_re[q * pitch() + slot]), splat(g_im[q * pitch() + slot])});
                column = {hn::IfThenZeroElse(fresh, column.re),
                          hn::IfThenZeroElse(fresh, column.im)};
                column.store(p_re + place, p_im + place);
                for (int p = 0; p < phases(); ++p) {
                    by_re[p].add_scaled(column, splat(h_re[channel_of(p) + age]));
                    by_im[p].add_scaled(column, splat(h_im[channel_of(p) + age]));
                }
            }
            for (int p = 0; p < phases(); ++p)
                by_re[p]
                    .plus({by_im[p].im, hn::Neg(by_im[p].re)})
                    .store(s.crosses, p * pitch() + at);
            if (ages) {
                cfloats{fresh_column, splat(0)}.store(s.covariance, slots[0] * pitch() + at);
                const cfloats mean = cfloats::load(s.mean, at);
                cfloats{hn::IfThenElse(fresh, splat(prior.mean.real()), mean.re),
                        hn::IfThenElse(fresh, splat(prior.mean.imag()), mean.im)}
                    .store(s.mean, at);
                store(hn::IfThenElse(fresh, fresh_column, load(s.diagonal, at)), s.diagonal, at);
            }
        }
    }

    HWY_INLINE cfloat taps_times(int phase, const planar_vector<float>& values, int first) const
    {
        cfloats sum = cfloats::zero();
        for (int at = 0; at < pitch(); at += lanes)
            sum.add_product(taps_by_slot(phase, at), cfloats::load(values, first + at));
        return sum.sum();
    }

    /// The phases one after another; each gain allows for the corrections by those before it. A
    /// missing row has an infinite noise.
    HWY_INLINE void observe(const cfloat* row, float noise)
    {
        cfloat errors[phase_room], couplings[phase_room];
        for (int p = 0; p < phases(); ++p)
            errors[p] = row[p] - taps_times(p, s.mean, 0);
        for (int p = 0; p < phases(); ++p) {
            for (int q = 0; q < p; ++q) {
                couplings[q] = taps_times(p, s.gains, q * pitch()) * -s.weights[q];
                errors[p] += couplings[q] * errors[q];
            }
            reals unexplained = splat(0);
            for (int at = 0; at < pitch(); at += lanes) {
                cfloats cross = cfloats::load(s.crosses, p * pitch() + at);
                for (int q = 0; q < p; ++q)
                    cross.add_product_conj(gain(q, at), cfloats::broadcast(couplings[q]));
                cross.store(s.gains, p * pitch() + at);
                unexplained = hn::Add(unexplained, taps_by_slot(p, at).times(cross).re);
            }
            const float weight = s.weights[p] = 1 / (noise + std::abs(sum_of(unexplained)));
            for (int at = 0; at < pitch(); at += lanes)
                correct_mean(at, gain(p, at), cfloats::broadcast(errors[p] * weight), weight);
        }
    }

    symbol_filter_state& s;
};

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
