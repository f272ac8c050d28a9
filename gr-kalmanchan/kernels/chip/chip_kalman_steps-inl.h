// The inner loops of chip_kalman for any size, compiled once per SIMD target.
#if defined(KALMANCHAN_CHIP_KALMAN_STEPS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef KALMANCHAN_CHIP_KALMAN_STEPS_INL
#undef KALMANCHAN_CHIP_KALMAN_STEPS_INL
#else
#define KALMANCHAN_CHIP_KALMAN_STEPS_INL
#endif

#include "kernels/chip/chip_kalman.h"
#include "kernels/chip/kalman_limits.h"
#include "kernels/core/complex_simd-inl.h"

#include <algorithm>
#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

HWY_INLINE float energy_of(const cfloat* values, int count)
{
    const hn::CappedTag<float, 4> d;
    const auto* parts = reinterpret_cast<const float*>(values);
    const int lanes = hn::MaxLanes(d);
    auto sums = hn::Zero(d);
    int at = 0;
    for (; at + lanes <= 2 * count; at += lanes)
        sums = hn::MulAdd(hn::LoadU(d, parts + at), hn::LoadU(d, parts + at), sums);
    const float rest = at < 2 * count ? std::norm(values[count - 1]) : 0;
    return hn::GetLane(hn::SumOfLanes(d, sums)) + rest;
}

/// The noise variance to work with, given the channel's energy; NaN if either is unusable.
HWY_INLINE float floored_noise(float given, float energy, const chip_model& model)
{
    const float floor = relative_noise_floor * model.chip_power / model.rx_antennas * energy;
    return given + floor < largest_power ? std::max({given, floor, least_noise}) : NAN;
}

/// Writes one output, unless the filter has overflowed.
HWY_INLINE bool put_output(chip_run& run, cfloat chip, float variance, float chip_power)
{
    if (HWY_UNLIKELY(!(std::norm(chip) < largest_power && variance > -chip_power)))
        return false;
    *run.chips++ = chip;
    *run.variances++ = std::min(std::max(variance, least_variance_share * chip_power), chip_power);
    return true;
}

/// The update for `fixed_taps` taps, no lag and `fixed_tx` antennas; or, with zeros, for any size.
///
/// The noise is white, so each receive antenna's sample y = h^T x + v is taken in turn, with no
/// matrix inverse:
///     G = P h*,   s = h^T G + noise,   x += G (y - h^T x) / s,   P -= G G^H / s.
/// With conj(x) as one more row of P, the product P h* also gives conj(h^T x), and the correction
/// of P also corrects x. After the last antenna the state ages by a chip: its oldest entries are
/// the output, and the new chips enter with mean zero and variance chip_power.
template <int fixed_taps, int fixed_tx>
class chip_updater
{
    using tag = floats;
    using vector = cfloats;
    static constexpr int lanes = vector::lanes, fixed_size = fixed_taps * fixed_tx;

public:
    static int run(chip_kalman::state& s, const chip_run& run, int count)
    {
        chip_updater updater(s);
        const int done = updater.steps(run, count);
        s.head = updater.d_head;
        return done;
    }

private:
    HWY_INLINE explicit chip_updater(chip_kalman::state& state)
        : s(state), d_memory(s.covariance.data()), d_slots(s.slots.data()), d_size(s.size),
          d_pitch(s.pitch), d_tx(s.model.tx_antennas), d_taps(s.model.taps), d_head(s.head)
    {
    }

    HWY_INLINE int size() const { return fixed_size ? fixed_size : d_size; }
    HWY_INLINE int tx() const { return fixed_size ? fixed_tx : d_tx; }
    HWY_INLINE int pitch() const
    {
        return fixed_size ? round_up(fixed_size + 1, max_lanes) : d_pitch;
    }
    HWY_INLINE int taps() const { return fixed_size ? fixed_taps : d_taps; }
    HWY_INLINE int vectors() const { return size() / lanes + 1; }
    HWY_INLINE float* cell(int column, int v) const
    {
        return d_memory + 2 * column * pitch() + v * lanes;
    }
    HWY_INLINE vector get(int column, int v) const
    {
        return vector::load(cell(column, v), cell(column, v) + pitch());
    }
    HWY_INLINE void set(int column, int v, vector value)
    {
        value.store(cell(column, v), cell(column, v) + pitch());
    }
    HWY_INLINE hn::Vec<tag> window(const std::vector<float>& marks, int row, int v) const
    {
        return hn::LoadU(tag(), marks.data() + pitch() - row + v * lanes);
    }

    /// Stores G = P h*, with minus the conjugate innovation in the mean's row. Returns h^T G.
    HWY_INLINE float project(const cfloat* h, cfloat y, float* g) const
    {
        const tag d;
        for (int v = 0; v < vectors(); ++v) {
            // Four chains of products run side by side.
            vector by_re = vector::broadcast(-std::conj(y)).scaled(window(s.mean_row, size(), v));
            vector by_im = vector::zero();
            for (int t = 0; t < tx(); ++t)
                for (int age = 0; age < taps(); ++age) {
                    const vector column = get(age * tx() + t, v);
                    by_re.add_scaled(column, hn::Set(d, h[t * taps() + age].real()));
                    by_im.add_scaled(column, hn::Set(d, h[t * taps() + age].imag()));
                }
            hn::Store(hn::Add(by_re.re, by_im.im), d, g + v * lanes);
            hn::Store(hn::Sub(by_re.im, by_im.re), d, g + pitch() + v * lanes);
        }
        const int* slots = d_slots + d_head;
        float sums[4] = {};
        for (int t = 0; t < tx(); ++t)
            for (int age = 0; age < taps(); ++age, ++h) {
                const float* at = g + slots[age * tx() + t];
                sums[0] += h->real() * at[0];
                sums[1] += h->imag() * at[pitch()];
                std::swap(sums[0], sums[2]);
                std::swap(sums[1], sums[3]);
            }
        return (sums[0] - sums[1]) + (sums[2] - sums[3]);
    }

    HWY_INLINE vector corrected(int column, int v, vector gain, const float* g) const
    {
        const float* at = g + d_slots[d_head + column];
        vector p = get(column, v);
        p.add_product_conj(gain, {hn::Set(tag(), at[0]), hn::Set(tag(), at[pitch()])});
        return p;
    }

    HWY_INLINE vector negated_gain(const float* g, int v, float variance) const
    {
        return vector::load(g + v * lanes, g + pitch() + v * lanes)
            .scaled(hn::Set(tag(), -1 / variance));
    }

    /// P -= G G^H / variance
    HWY_INLINE void correct(const float* g, float variance)
    {
        for (int v = 0; v < vectors(); ++v) {
            const vector gain = negated_gain(g, v, variance);
            for (int column = 0; column < size(); ++column)
                set(column, v, corrected(column, v, gain, g));
        }
    }

    /// The same, but each column is put where it belongs on the next chip. The oldest go to
    /// s.oldest, and their rows go to the new chips.
    HWY_INLINE void correct_and_age(const float* g, float variance, int freed)
    {
        const int kept = size() - tx();
        for (int v = 0; v < vectors(); ++v) {
            const vector gain = negated_gain(g, v, variance);
            const auto keep = window(s.keep, freed, v);
            for (int t = 0; t < tx(); ++t) {
                float* to = s.oldest.data() + 2 * t * pitch() + v * lanes;
                corrected(kept + t, v, gain, g).store(to, to + pitch());
            }
            for (int column = kept - 1; column >= 0; --column) {
                const vector p = corrected(column, v, gain, g);
                set(column + tx(), v, {hn::And(p.re, keep), hn::And(p.im, keep)});
            }
            for (int t = 0; t < tx(); ++t)
                set(t, v, {window(s.fresh, freed + t, v), hn::Zero(tag())});
        }
    }

    HWY_INLINE int steps(chip_run run, int count)
    {
        const int rx = s.model.rx_antennas, per_antenna = tx() * taps();
        const float chip_power = s.model.chip_power;
        float noise = 0;
        for (int i = 0, left = 0; i < count; ++i, --left) {
            if (left == 0) {
                left = run.hold - (i ? 0 : run.served);
                run.taps += i ? rx * per_antenna : 0;
                noise =
                    floored_noise(*run.noise_var++, energy_of(run.taps, rx * per_antenna), s.model);
            }
            const int freed = (d_head ? d_head : size()) - tx();
            for (int r = 0;; ++r) {
                const cfloat y = *run.samples++;
                const bool seen = std::norm(y) + noise < largest_power;
                float* g = s.cross.data() + 2 * r * pitch();
                const float signal =
                    project(seen ? run.taps + r * per_antenna : s.zeros, seen ? y : cfloat(), g);
                const float variance = std::abs(signal) + (seen ? noise : 1);
                s.innovation_variance[r] = variance;
                if (r == rx - 1) {
                    correct_and_age(g, variance, freed);
                    break;
                }
                correct(g, variance);
            }
            d_head = freed;
            for (int t = 0; t < tx(); ++t) {
                const float* column = s.oldest.data() + 2 * t * pitch();
                const cfloat chip(column[size()], -column[pitch() + size()]);
                if (!put_output(run, chip, column[freed + t], chip_power))
                    return i;
            }
        }
        return count;
    }

    chip_kalman::state& s;
    float* d_memory;
    const int* d_slots;
    int d_size, d_pitch, d_tx, d_taps, d_head;
};

/// x += K (y - H x) with the held gain. Returns the chips done: fewer than `count` if the
/// innovations have grown too large.
inline int hold_chips(chip_kalman::state& s, const chip_run& whole, int count)
{
    using vector = complex_vector<hn::CappedTag<float, 8>>;
    chip_run run = whole;
    const int tx = s.model.tx_antennas, rx = s.model.rx_antennas, taps = s.model.taps;
    const int size = s.size, pitch = s.pitch;
    for (int i = 0, left = 0; i < count; ++i, --left) {
        if (!(s.surprise <= s.surprise_limit))
            return i;
        if (left == 0) {
            left = run.hold - (i ? 0 : run.served);
            for (int r = 0; r < rx; ++r)
                for (int t = 0; t < tx; ++t)
                    for (int age = 0, at = r * pitch + t; age < taps; ++age, at += tx, ++run.taps) {
                        s.taps.re[at] = run.taps->real();
                        s.taps.im[at] = run.taps->imag();
                    }
        }
        float *re = &s.mean.re[s.mean_at], *im = &s.mean.im[s.mean_at];
        float surprise = 0;
        for (int r = 0; r < rx; ++r) {
            vector predicted = vector::zero();
            for (int at = 0; at < taps * tx; at += vector::lanes)
                predicted.add_product(vector::load(s.taps, r * pitch + at),
                                      vector::load(re + at, im + at));
            s.innovations[r] = *run.samples++ - predicted.sum();
            if (HWY_UNLIKELY(!(std::norm(s.innovations[r]) < largest_power)))
                s.innovations[r] = 0;
            surprise += std::norm(s.innovations[r]) / s.innovation_variance[r];
        }
        s.surprise += (surprise - s.surprise) * surprise_leak;
        for (int at = 0; at < size; at += vector::lanes) {
            vector x = vector::load(re + at, im + at);
            for (int r = 0; r < rx; ++r)
                x.add_product(vector::load(s.gains, r * pitch + at),
                              vector::broadcast(s.innovations[r]));
            x.store(re + at, im + at);
        }
        for (int t = 0; t < tx; ++t) {
            *run.chips++ = {re[size - tx + t], im[size - tx + t]};
            *run.variances++ = s.variances[t];
        }
        if (s.mean_at < 2 * tx) {
            const int top = s.mean.re.size() - pitch;
            for (auto* part : {&s.mean.re, &s.mean.im}) {
                const auto first = part->begin() + s.mean_at;
                std::copy_backward(first, first + size, part->begin() + top + size);
                std::fill_n(part->begin(), top, 0.0F);
            }
            s.mean_at = top;
        }
        s.mean_at -= tx;
    }
    return count;
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
