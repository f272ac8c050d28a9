#include "kernels/chip/segment_kalman.h"

#include "kernels/chip/chip_kalman.h"
#include "kernels/chip/kalman_limits.h"
#include "kernels/core/flush_to_zero.h"
#include "kernels/core/simd_config.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/chip/segment_kalman.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/chip/product_sum-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {
namespace {

using cell = segment_kalman::cell;
using state = segment_kalman::state;
using reals = hn::Vec<floats>;

template <typename Mask>
HWY_INLINE cfloats only_where(Mask mask, cfloats value)
{
    return {hn::IfThenElseZero(mask, value.re), hn::IfThenElseZero(mask, value.im)};
}

/// The segments that one vector covers. The equations are those of chip_updater.
class lane_filter
{
public:
    HWY_INLINE lane_filter(state& given, int lane)
        : s(given), d_lane(lane), d_size(s.size), d_tx(s.model.tx_antennas),
          d_rx(s.model.rx_antennas), d_reached(d_tx * s.model.taps)
    {
    }

    HWY_INLINE void take_channel()
    {
        reals energy = hn::Zero(d);
        for (const auto& tap : s.taps)
            energy = hn::Add(energy, get(tap).power());
        const reals given = get(s.noise);
        const reals floor =
            hn::Mul(energy, hn::Set(d, relative_noise_floor * s.model.chip_power / d_rx));
        const auto usable = in_reach(hn::Add(given, floor));
        const reals noise = hn::Max(hn::Max(given, floor), hn::Set(d, least_noise));
        set(s.noise, hn::IfThenElse(usable, noise, hn::Set(d, NAN)));
        for (int i = 0; i < d_rx * d_reached; ++i)
            set(s.channel[i], only_where(usable, get(s.taps[i])));
    }

    template <bool updates>
    HWY_INLINE void step(int chip)
    {
        reals surprise = hn::Zero(d);
        for (int r = 0; r < d_rx; ++r) {
            const cell* h = &s.channel[r * d_reached];
            cell* gains = &s.gains[r * d_size];
            const int ageing = r == d_rx - 1 ? d_tx : 0;
            const cfloats y = get(s.samples[chip * d_rx + r]);
            const auto seen = in_reach(hn::Add(y.power(), get(s.noise)));
            const cfloats innovation = only_where(seen, y.minus(dot(h, s.mean.data())));
            if constexpr (updates) {
                project(h);
                const reals variance = hn::Add(hn::Abs(dot(h, s.cross.data()).re), get(s.noise));
                const reals weight = hn::IfThenElseZero(seen, hn::Div(hn::Set(d, 1), variance));
                set(s.weights[r], weight);
                correct_covariance(weight, gains, ageing);
            } else {
                surprise = hn::MulAdd(innovation.power(), get(s.weights[r]), surprise);
            }
            correct_mean(gains, innovation, ageing, chip);
        }
        if constexpr (!updates) {
            const reals before = get(s.surprise);
            set(s.surprise,
                hn::MulAdd(hn::Sub(surprise, before), hn::Set(d, surprise_leak), before));
        }
    }

private:
    HWY_INLINE cfloats get(const cell& from) const
    {
        return cfloats::load(from.re + d_lane, from.im + d_lane);
    }
    HWY_INLINE cfloats get(const segment_kalman::interleaved_cell& from) const
    {
        return cfloats::load(from.of + d_lane);
    }
    HWY_INLINE reals get(const segment_kalman::real_cell& from) const
    {
        return hn::Load(d, from.of + d_lane);
    }
    HWY_INLINE void set(cell& to, cfloats value) const
    {
        value.store(to.re + d_lane, to.im + d_lane);
    }
    HWY_INLINE void set(segment_kalman::real_cell& to, reals value) const
    {
        hn::Store(value, d, to.of + d_lane);
    }
    static HWY_INLINE hn::Mask<floats> in_reach(reals power)
    {
        return hn::Lt(power, hn::Set(d, largest_power));
    }

    /// h^T v
    HWY_INLINE cfloats dot(const cell* h, const cell* v) const
    {
        product_sum sum;
        for (int i = 0; i < d_reached; ++i)
            sum.add(get(v[i]), get(h[i]));
        return sum.plain();
    }

    /// G = P h*, each stored element serving for its mirror image too.
    HWY_INLINE void project(const cell* h) const
    {
        const cell* p = s.covariance.data();
        cell* g = s.cross.data();
        for (int i = 0; i < d_size; p += ++i) {
            product_sum sum;
            if (i < d_reached) {
                const cfloats h_i = get(h[i]).conj();
                for (int j = 0; j < i; ++j) {
                    const cfloats p_ij = get(p[j]);
                    cfloats g_j = get(g[j]);
                    g_j.add_product_conj(h_i, p_ij);
                    sum.add(p_ij, get(h[j]));
                    set(g[j], g_j);
                }
                sum.by_re.add_scaled(h_i, get(p[i]).re);
            } else {
                for (int j = 0; j < d_reached; ++j)
                    sum.add(get(p[j]), get(h[j]));
            }
            set(g[i], sum.conjugated());
        }
    }

    /// P -= G G^H weight, with each element put `ageing` rows and columns further on. Those that
    /// leave give the outputs' variances.
    HWY_INLINE void correct_covariance(reals weight, cell* gains, int ageing) const
    {
        cell* p = s.covariance.data();
        const cell* g = s.cross.data();
        const int kept = d_size - ageing;
        for (int i = d_size - 1; i >= 0; --i) {
            const cfloats gain = get(g[i]).scaled(weight), negated = cfloats::zero().minus(gain);
            set(gains[i], gain);
            const cell* from = p + state::row(i);
            const auto corrected = [&](int j) HWY_ATTR {
                cfloats p_ij = get(from[j]);
                p_ij.add_product_conj(negated, get(g[j]));
                return p_ij;
            };
            if (i >= kept) {
                set(s.variances[i - kept], corrected(i).re);
                continue;
            }
            cell* to = p + state::row(i + ageing);
            for (int j = 0; j <= i; ++j)
                set(to[j + ageing], corrected(j));
            for (int j = 0; j < ageing; ++j)
                set(to[j], cfloats::zero());
        }
        for (int i = 0; i < ageing; ++i)
            for (int j = 0; j <= i; ++j)
                set(*p++, cfloats::broadcast(i == j ? s.model.chip_power : 0));
    }

    HWY_INLINE void correct_mean(const cell* gains, cfloats innovation, int ageing, int chip) const
    {
        cell* x = s.mean.data();
        const auto corrected = [&](int i) HWY_ATTR {
            cfloats x_i = get(x[i]);
            x_i.add_product(get(gains[i]), innovation);
            return x_i;
        };
        const int kept = d_size - ageing;
        for (int t = 0; t < ageing; ++t)
            put_output(chip * d_tx + t, corrected(kept + t), get(s.variances[t]));
        for (int i = kept - 1; i >= 0; --i)
            set(x[i + ageing], corrected(i));
        for (int t = 0; t < ageing; ++t)
            set(x[t], cfloats::zero());
    }

    HWY_INLINE void put_output(int at, cfloats chip, reals variance) const
    {
        const reals power = hn::Set(d, s.model.chip_power);
        const auto sound = hn::And(in_reach(chip.power()), hn::Gt(variance, hn::Neg(power)));
        const reals least = hn::Mul(power, hn::Set(d, least_variance_share));
        only_where(sound, chip).store(s.chips[at].of + d_lane);
        set(s.chip_variances[at],
            hn::IfThenElse(sound, hn::Min(hn::Max(variance, least), power), power));
        set(s.overflowed, hn::IfThenElse(sound, get(s.overflowed), hn::Set(d, 1)));
    }

    static constexpr floats d{};
    state& s;
    int d_lane, d_size, d_tx, d_rx;
    int d_reached; ///< the entries that a sample holds
};

} // namespace

void take_segment_channels(state& s)
{
    for (int lane = 0; lane < segment_kalman::segments; lane += cfloats::lanes)
        lane_filter(s, lane).take_channel();
}

void step_segments(state& s, int first, int end, bool updates)
{
    for (int lane = 0; lane < segment_kalman::segments; lane += cfloats::lanes) {
        lane_filter filter(s, lane);
        for (int chip = first; chip < end; ++chip)
            updates ? filter.step<true>(chip) : filter.step<false>(chip);
    }
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(take_segment_channels);
HWY_EXPORT(step_segments);

namespace {
/// A segment starts so many chips and filter delays early. What its outputs then differ by from an
/// unbroken run's is 30 dB under their errors, unless a deep null lengthens the filter's memory.
constexpr int lead_chips = 128, lead_delays = 4;
/// The innovations and overflows are looked at this often, and a refresh is as long.
constexpr int checked_chips = 16;
} // namespace

void segment_kalman::filter(const chip_model& model,
                            int lag,
                            update_schedule schedule,
                            const chip_run& run)
{
    in_range("the schedule's period", schedule.period, 1, 1 << 20);
    in_range("the schedule's updates", schedule.updates, 1, schedule.period);
    const int hold = in_range("the chips of a channel", run.hold, 1, 1 << 12);
    require(run.count % hold == 0 && run.served == 0, "the run must be of whole channels");
    prepare(model.checked(), lag, hold);
    [[maybe_unused]] const flush_to_zero no_denormals;

    // Lengths in channels. Segment 0 needs no lead, and keeps those outputs too.
    const int delay = model.taps + lag - 1, outputs = run.count + delay;
    const int given = run.count / hold, all = (outputs + hold - 1) / hold;
    const int lead = std::min((lead_chips + lead_delays * delay + hold - 1) / hold, all);
    const int length = (all - lead + segments - 1) / segments;
    d_phase = 0;
    d_forced = std::min(schedule.period, lead_chips);
    for (int done = 0; done < lead + length; ++done) {
        for (int segment = 0; segment < segments; ++segment) {
            const int channel = segment * length + done;
            gather(run, segment, channel);
            if (channel >= given && channel < all) // the last chips' variances must grow
                d_forced = std::max(d_forced, hold);
        }
        HWY_DYNAMIC_DISPATCH(take_segment_channels)(d_state);
        filter_channel(schedule, hold);
        for (int segment = 0; segment < (done < lead ? 1 : segments); ++segment)
            scatter(run, segment, segment * length + done, outputs);
    }
}

void segment_kalman::prepare(const chip_model& model, int lag, int hold)
{
    state& s = d_state;
    const int tx = model.tx_antennas, rx = model.rx_antennas;
    s.model = model;
    s.size = chip_kalman::state_size(model, lag);
    s.covariance.resize(state::row(s.size));
    s.mean.resize(s.size);
    s.cross.resize(s.size);
    s.gains.resize(static_cast<size_t>(rx) * s.size);
    s.weights.resize(rx);
    s.variances.resize(tx);
    s.taps.resize(model.channel_size());
    s.channel.resize(model.channel_size());
    s.samples.resize(static_cast<size_t>(hold) * rx);
    s.chips.resize(static_cast<size_t>(hold) * tx);
    s.chip_variances.resize(s.chips.size());
    for (int segment = 0; segment < segments; ++segment)
        restart(segment);
}

void segment_kalman::restart(int segment)
{
    state& s = d_state;
    for (auto* cells : {&s.covariance, &s.mean})
        for (cell& one : *cells)
            one.re[segment] = one.im[segment] = 0;
    for (int entry = 0; entry < s.size; ++entry)
        s.covariance[state::row(entry) + entry].re[segment] = s.model.chip_power;
    s.overflowed.of[segment] = 0;
    s.surprise.of[segment] = s.model.rx_antennas;
}

void segment_kalman::gather(const chip_run& run, int segment, int channel)
{
    state& s = d_state;
    if (channel >= run.count / run.hold) {
        s.noise.of[segment] = NAN;
        return;
    }
    s.noise.of[segment] = run.noise_var[channel];
    const cfloat* from = run.samples + channel * s.samples.size();
    for (interleaved_cell& sample : s.samples)
        sample.of[segment] = *from++;
    const int tx = s.model.tx_antennas, taps = s.model.taps;
    from = run.taps + channel * s.taps.size();
    for (int r = 0; r < s.model.rx_antennas; ++r)
        for (int t = 0; t < tx; ++t)
            for (int age = 0; age < taps; ++age)
                s.taps[(r * taps + age) * tx + t].of[segment] = *from++;
}

void segment_kalman::scatter(const chip_run& run, int segment, int channel, int outputs) const
{
    const int tx = d_state.model.tx_antennas;
    const long first = long{channel} * run.hold * tx;
    const long count = std::min<long>(d_state.chips.size(), long{outputs} * tx - first);
    const interleaved_cell* chips = d_state.chips.data();
    const real_cell* variances = d_state.chip_variances.data();
    for (long i = 0; i < count; ++i) {
        run.chips[first + i] = chips[i].of[segment];
        run.variances[first + i] = variances[i].of[segment];
    }
}

void segment_kalman::filter_channel(update_schedule schedule, int count)
{
    state& s = d_state;
    const auto [period, updates, refresh] = schedule;
    const float limit = refresh ? surprise_limit * s.model.rx_antennas : HUGE_VALF;
    for (int chip = 0; chip < count;) {
        const int due = updates == period ? count : std::max(d_forced, updates - d_phase);
        const int chips = std::min({due > 0 ? due : period - d_phase, checked_chips, count - chip});
        HWY_DYNAMIC_DISPATCH(step_segments)(s, chip, chip + chips, due > 0);
        chip += chips;
        d_phase = (d_phase + chips) % period;
        d_forced = std::max(d_forced - chips, 0);
        for (int segment = 0; segment < segments; ++segment) {
            const bool overflowed = s.overflowed.of[segment] > 0;
            if (overflowed)
                restart(segment);
            if (overflowed || !(s.surprise.of[segment] <= limit)) {
                s.surprise.of[segment] = s.model.rx_antennas;
                d_forced = std::max(d_forced, checked_chips);
            }
        }
    }
}

} // namespace gr::kalmanchan::kernel
#endif
