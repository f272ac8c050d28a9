#include "kernels/chip/chip_kalman.h"

#include "kernels/chip/kalman_limits.h"
#include "kernels/core/flush_to_zero.h"
#include "kernels/core/simd_config.h"

#include <algorithm>
#include <cmath>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/chip/chip_kalman.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/chip/chip_kalman_short-inl.h"
#include "kernels/chip/chip_kalman_steps-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

template <int size = 2>
chip_kalman::loops short_loops(int wanted)
{
    if constexpr (size < cfloats::lanes)
        return size == wanted
                   ? chip_kalman::loops{short_filter<size>::update, short_filter<size>::hold, true}
                   : short_loops<size + 1>(wanted);
    else
        return {chip_updater<0, 0>::run, hold_chips, false};
}

chip_kalman::loops pick_loops(const chip_model& model, int size)
{
    if (model.tx_antennas == 1 && model.rx_antennas == 1)
        return short_loops(size);
    const bool two_by_six = model.tx_antennas == 2 && model.taps == 6 && size == 12;
    return {two_by_six ? chip_updater<6, 2>::run : chip_updater<0, 0>::run, hold_chips, false};
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(pick_loops);

namespace {
/// Floats that the held mean slides through before it is moved back.
constexpr int slide = 256;

/// Makes the mean's part of the correction that a short filter leaves to its next update.
void correct_deferred_mean(chip_kalman::state& s)
{
    float *g_re = s.cross.data(), *g_im = g_re + s.pitch;
    const cfloat step = cfloat(-g_re[s.size], g_im[s.size]) / s.innovation_variance[0];
    for (int entry = 1; entry < s.size; ++entry) {
        const cfloat change = step * cfloat(g_re[entry - 1], g_im[entry - 1]);
        s.mean.re[s.mean_at + entry] += change.real();
        s.mean.im[s.mean_at + entry] += change.imag();
    }
    g_re[s.size] = g_im[s.size] = 0;
}
} // namespace

chip_kalman::chip_kalman(const chip_model& model, int lag, update_schedule schedule)
    : chip_equalizer(model), d_schedule(schedule), d_last_taps(model.channel_size())
{
    in_range("the schedule's period", schedule.period, 1, 1 << 20);
    in_range("the schedule's updates", schedule.updates, 1, schedule.period);
    const int tx = model.tx_antennas, rx = model.rx_antennas;
    state& s = d_state;
    s.model = model;
    s.size = state_size(model, lag);
    s.pitch = round_up(s.size + 1, max_lanes);
    s.covariance.resize(2 * s.size * s.pitch);
    s.cross.resize(2 * rx * s.pitch);
    s.oldest.resize(2 * tx * s.pitch);
    s.innovation_variance.resize(rx);
    s.variances.resize(tx);
    for (int i = 0; i < 2 * s.size; ++i)
        s.slots.push_back(i % s.size);
    s.fresh = s.keep = s.mean_row = std::vector<float>(2 * s.pitch);
    s.fresh[s.pitch] = model.chip_power;
    s.mean_row[s.pitch] = 1;
    std::memset(s.keep.data(), 0xFF, s.keep.size() * sizeof(float));
    std::fill_n(&s.keep[s.pitch], tx, 0.0F);

    s.gains = s.taps = planar_vector<float>(rx * s.pitch);
    s.mean = planar_vector<float>(slide + s.pitch);
    s.innovations.resize(rx);
    s.surprise_limit = schedule.refresh ? surprise_limit * rx : HUGE_VALF;
    d_loops = HWY_DYNAMIC_DISPATCH(pick_loops)(model, s.size);
    reset();
}

int chip_kalman::state_size(const chip_model& model, int lag)
{
    return in_range("the state, tx_antennas * (taps + lag),",
                    model.tx_antennas * (model.taps + in_range("lag", lag, 0, max_size - 1)),
                    1,
                    max_size);
}

void chip_kalman::hold_by_vectors()
{
    require(model().channel_size() == model().taps, "holding by vectors needs single antennas");
    d_held_gain.emplace(model().taps, d_state.size);
}

void chip_kalman::reset()
{
    restart();
    d_phase = d_respite = 0;
    d_forced = d_schedule.period;
}

void chip_kalman::restart()
{
    state& s = d_state;
    std::fill(s.covariance.begin(), s.covariance.end(), 0.0F);
    for (int entry = 0; entry < s.size; ++entry)
        s.covariance[2 * entry * s.pitch + entry] = model().chip_power;
    std::fill(s.cross.begin(), s.cross.end(), 0.0F);
    s.innovation_variance[0] = 1;
    s.head = 0;
    d_holding = false;
}

void chip_kalman::process(chip_run run)
{
    [[maybe_unused]] const flush_to_zero no_denormals;
    const auto [period, updates, refresh] = d_schedule;
    d_state.zeros = zeros();
    while (run.count > 0) {
        const int due = updates == period ? run.count : std::max(d_forced, updates - d_phase);
        int done = 0;
        if (due > 0) {
            done = update(run, std::min(due, run.count));
            d_forced = std::max(d_forced - done, 0);
        } else {
            start_holding();
            const int wanted = std::min(period - d_phase, run.count);
            done = hold(run, wanted);
            if (done < wanted) {
                d_forced = d_respite = std::clamp(2 * d_respite, 2 * d_state.size + 32, 1 << 13);
                ++d_refreshes;
            } else if (d_phase + done == period) {
                d_respite -= d_respite / 8;
            }
        }
        d_phase = (d_phase + long{done}) % period;
        run.advance(done, model());
    }
}

void chip_kalman::flush(cfloat* chips, float* variances)
{
    d_forced = delay();
    chip_equalizer::flush(chips, variances);
}

int chip_kalman::update(const chip_run& run, int count)
{
    stop_holding();
    const int tx = model().tx_antennas;
    const int done = d_loops.update(d_state, run, count);
    if (done < count) {
        restart();
        d_forced = std::max(d_forced, done + 2);
        std::fill_n(run.chips + done * tx, tx, cfloat());
        std::fill_n(run.variances + done * tx, tx, model().chip_power);
        return done + 1;
    }
    if (d_schedule.updates < d_schedule.period) {
        chip_run last = run;
        last.advance(count - 1, model());
        std::copy_n(last.taps, d_last_taps.size(), d_last_taps.begin());
        std::copy_n(last.variances, tx, d_state.variances.begin());
    }
    return count;
}

void chip_kalman::start_holding()
{
    if (d_holding)
        return;
    state& s = d_state;
    const int tx = model().tx_antennas, rx = model().rx_antennas, taps = model().taps;
    const int* slots = &s.slots[d_loops.deferred ? 0 : (s.head + tx) % s.size];
    for (int r = 0; r < rx; ++r) {
        float *re = &s.gains.re[r * s.pitch], *im = &s.gains.im[r * s.pitch];
        const float weight = 1 / s.innovation_variance[r];
        for (int entry = 0; entry < s.size; ++entry) {
            re[entry] = weight * s.cross[2 * r * s.pitch + slots[entry]];
            im[entry] = weight * s.cross[(2 * r + 1) * s.pitch + slots[entry]];
        }
        // The antennas were taken in turn. For all at once, K_q -= K_r (h_r^T K_q), q < r.
        for (int q = 0; q < r; ++q) {
            float *q_re = &s.gains.re[q * s.pitch], *q_im = &s.gains.im[q * s.pitch];
            cfloat overlap = 0;
            for (int entry = 0; entry < taps * tx; ++entry)
                overlap += d_last_taps[(r * tx + entry % tx) * taps + entry / tx] *
                           cfloat(q_re[entry], q_im[entry]);
            for (int entry = 0; entry < s.size && std::isfinite(std::norm(overlap)); ++entry) {
                const cfloat change = overlap * cfloat(re[entry], im[entry]);
                q_re[entry] -= change.real();
                q_im[entry] -= change.imag();
            }
        }
    }
    for (auto* part : {&s.mean.re, &s.mean.im})
        std::fill(part->begin() + s.mean_at, part->end(), 0.0F);
    s.mean_at = slide;
    for (int entry = 0; entry < s.size; ++entry) {
        s.mean.re[slide + entry] = s.covariance[2 * entry * s.pitch + s.size];
        s.mean.im[slide + entry] = -s.covariance[(2 * entry + 1) * s.pitch + s.size];
    }
    if (d_loops.deferred)
        correct_deferred_mean(s);
    s.surprise = rx;
    d_holding = true;
}

int chip_kalman::hold(chip_run run, int count)
{
    state& s = d_state;
    if (!d_held_gain)
        return d_loops.hold(s, run, count);
    int done = 0;
    while (done < count && s.surprise <= s.surprise_limit) {
        const int alike = std::min(count - done, run.hold - run.served);
        int chips = 0;
        if (alike >= held_gain::least_chips)
            chips = d_held_gain->hold({&s.mean.re[s.mean_at],
                                       &s.mean.im[s.mean_at],
                                       s.gains.re.data(),
                                       s.gains.im.data(),
                                       1 / s.innovation_variance[0],
                                       s.surprise,
                                       s.surprise_limit},
                                      run,
                                      alike);
        std::fill_n(run.variances, chips, s.variances[0]);
        if (chips == 0)
            chips = d_loops.hold(s, run, alike);
        run.advance(chips, model());
        done += chips;
    }
    return done;
}

void chip_kalman::stop_holding()
{
    state& s = d_state;
    for (int entry = 0; d_holding && entry < s.size; ++entry) {
        s.covariance[2 * entry * s.pitch + s.size] = s.mean.re[s.mean_at + entry];
        s.covariance[(2 * entry + 1) * s.pitch + s.size] = -s.mean.im[s.mean_at + entry];
    }
    d_holding = false;
}

} // namespace gr::kalmanchan::kernel
#endif
