// chip_kalman for one antenna at each end and a state that fits in one vector, with its mean.
//
// So small a filter is bound by latency: each chip waits for P h*, a sum across lanes, a division
// and the correction of P in turn. Here two chips overlap. With the last chip's G and s, and the
// covariance P that still lacks their correction,
//     U = P h*,  c = h^T G,  G' = U - G c* / s,  s' = noise + h^T U - |c|^2 / s,
// none of which waits for P -= G G^H / s.
#if defined(KALMANCHAN_CHIP_KALMAN_SHORT_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef KALMANCHAN_CHIP_KALMAN_SHORT_INL
#undef KALMANCHAN_CHIP_KALMAN_SHORT_INL
#else
#define KALMANCHAN_CHIP_KALMAN_SHORT_INL
#endif

#include "kernels/chip/chip_kalman_steps-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

template <int size>
class short_filter
{
    using tag = hn::CappedTag<float, (size < 8 ? 8 : max_lanes)>;
    using vector = complex_vector<tag>;
    using reals = hn::Vec<tag>;
    static constexpr int lanes = vector::lanes, pitch = max_lanes;

    /// Moves every entry one lane up, clears the first and leaves the mean's lane alone.
    struct ageing {
        HWY_INLINE ageing() : indices(make_indices()) {}
        HWY_INLINE reals operator()(reals v) const
        {
            const reals moved = hn::TableLookupLanes(v, indices);
            return size + 1 < lanes ? moved : hn::IfThenZeroElse(hn::FirstN(tag(), 1), moved);
        }
        HWY_INLINE vector operator()(vector v) const { return {(*this)(v.re), (*this)(v.im)}; }

        static HWY_INLINE auto make_indices()
        {
            int32_t from[lanes];
            for (int lane = 0; lane < lanes; ++lane)
                from[lane] = lane > 0 && lane < size ? lane - 1 : lane;
            from[0] = lanes - 1; // a spare lane is always zero
            return hn::SetTableIndices(tag(), from);
        }
        decltype(make_indices()) indices;
    };

    /// Reads the channels of a run, zero beyond their taps.
    struct channel_reader {
        HWY_INLINE channel_reader(const chip_run& run, int count, int length)
            : next(run.taps), end(next + ((long{run.served} + count - 1) / run.hold + 1) * length),
              taps(length)
        {
        }
        HWY_INLINE vector read()
        {
            const cfloat* from = next;
            next += taps;
            cfloat padded[lanes];
            if (HWY_UNLIKELY(end - from < lanes)) {
                std::copy_n(from, taps, padded);
                from = padded;
            }
            const vector h = vector::load(from);
            const auto used = hn::FirstN(tag(), taps);
            return {hn::IfThenElseZero(used, h.re), hn::IfThenElseZero(used, h.im)};
        }
        const cfloat *next, *end;
        int taps;
    };

    static HWY_INLINE reals total(reals v) { return hn::SumOfLanes(tag(), v); }
    static HWY_INLINE vector dot(vector a, vector b)
    {
        const vector products = a.times(b);
        return {total(products.re), total(products.im)};
    }
    static HWY_INLINE vector load(const float* from) { return vector::load(from, from + pitch); }
    static HWY_INLINE void store(vector v, float* to) { v.store(to, to + pitch); }
    static HWY_INLINE vector broadcast(const float* from)
    {
        return {hn::Set(tag(), from[0]), hn::Set(tag(), from[pitch])};
    }

public:
    static int update(chip_kalman::state& s, const chip_run& whole, int count)
    {
        const tag d;
        const ageing aged;
        const chip_model model = s.model;
        const reals fresh = hn::LoadU(d, &s.fresh[pitch]);
        const reals mean_row = hn::LoadU(d, &s.mean_row[pitch - size]);
        chip_run run = whole;
        channel_reader channels(run, count, model.taps);

        // Column 0 is a new chip's, and always `fresh`.
        reals p_re[size], p_im[size];
#pragma GCC unroll 16
        for (int j = 1; j < size; ++j) {
            p_re[j] = hn::Load(d, &s.covariance[2 * j * pitch]);
            p_im[j] = hn::Load(d, &s.covariance[(2 * j + 1) * pitch]);
        }
        HWY_ALIGN static constexpr float no_taps[2 * pitch] = {};
        HWY_ALIGN float taps[2 * pitch], cross[2 * pitch], output[2 * pitch];
        vector g = load(s.cross.data());
        store(g, cross);
        reals variance = hn::Set(d, s.innovation_variance[0]);
        reals weight = hn::Div(hn::Set(d, -1), variance);
        float noise = 0;

        int i = 0;
        for (int left = 0; i < count; ++i, --left) {
            if (left == 0) {
                left = run.hold - (i ? 0 : run.served);
                const vector h = channels.read();
                store(h, taps);
                noise = floored_noise(*run.noise_var++, hn::GetLane(total(h.power())), model);
            }
            cfloat y = *run.samples++;
            const float* h = taps;
            reals least = hn::Set(d, noise);
            if (HWY_UNLIKELY(!(std::norm(y) + noise < largest_power))) {
                y = 0;
                h = no_taps;
                least = hn::Set(d, 1);
            }

            const vector last = aged(g), channel = load(h), c = dot(channel, last);
            vector by_re = vector::broadcast(y).scaled(mean_row);
            by_re.re = hn::MulSub(fresh, hn::Set(d, h[0]), by_re.re);
            vector by_im{hn::Mul(fresh, hn::Set(d, h[pitch])), hn::Zero(d)};
#pragma GCC unroll 16
            for (int j = size - 1; j > 0; --j) {
                by_re.add_scaled({p_re[j], p_im[j]}, hn::Set(d, h[j]));
                by_im.add_scaled({p_re[j], p_im[j]}, hn::Set(d, h[pitch + j]));
            }
            g = {hn::Add(by_re.re, by_im.im), hn::Sub(by_re.im, by_im.re)};
            const reals unexplained = total(channel.times(g).re);
            variance = hn::Add(least, hn::Abs(hn::MulAdd(c.power(), weight, unexplained)));
            const vector gain = last.scaled(weight);
            weight = hn::Div(hn::Set(d, -1), variance);
            g.add_product_conj(gain, c);

            // The last chip's correction fills the wait for that division.
            vector oldest{p_re[size - 1], p_im[size - 1]};
            oldest.add_product_conj(gain, broadcast(cross + size - 2));
#pragma GCC unroll 16
            for (int j = size - 2; j > 0; --j) {
                vector column{p_re[j], p_im[j]};
                column.add_product_conj(gain, broadcast(cross + j - 1));
                p_re[j + 1] = aged(column.re);
                p_im[j + 1] = aged(column.im);
            }
            p_re[1] = aged(fresh);
            p_im[1] = hn::Zero(d);
            store(g, cross);

            oldest.add_product_conj(g.scaled(weight), broadcast(cross + size - 1));
            store(oldest, output);
            const cfloat chip(output[size], -output[pitch + size]);
            if (!put_output(run, chip, output[size - 1], model.chip_power))
                break;
        }

#pragma GCC unroll 16
        for (int j = 1; j < size; ++j)
            store({p_re[j], p_im[j]}, &s.covariance[2 * j * pitch]);
        store(g, s.cross.data());
        s.innovation_variance[0] = hn::GetLane(variance);
        return i;
    }

    static int hold(chip_kalman::state& s, const chip_run& whole, int count)
    {
        const ageing aged;
        chip_run run = whole;
        channel_reader channels(run, count, s.model.taps);
        const vector gain = vector::load(s.gains, 0);
        const float weight = 1 / s.innovation_variance[0], limit = s.surprise_limit;
        vector x = vector::load(s.mean, s.mean_at), h = vector::zero();
        float surprise = s.surprise;
        HWY_ALIGN float entries[2 * pitch];

        int i = 0;
        for (int left = 0; i < count && surprise <= limit; ++i, --left) {
            if (left == 0) {
                left = run.hold - (i ? 0 : run.served);
                h = channels.read();
            }
            const vector innovation = vector::broadcast(*run.samples++).minus(dot(h, x));
            const float power = hn::GetLane(innovation.power());
            if (HWY_LIKELY(power < largest_power)) {
                x.add_product(gain, innovation);
                surprise += (power * weight - surprise) * surprise_leak;
            }
            store(x, entries);
            *run.chips++ = {entries[size - 1], entries[pitch + size - 1]};
            x = aged(x);
        }
        std::fill_n(run.variances, i, s.variances[0]);
        x.store(s.mean, s.mean_at);
        s.surprise = surprise;
        return i;
    }
};

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
