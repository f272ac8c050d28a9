#include "kernels/single_carrier/fading_ladder.h"

#include "kernels/core/simd_config.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/single_carrier/fading_ladder.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/modem/soft_decisions-inl.h"
#include "kernels/single_carrier/tap_filter-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

std::array<float, rungs> climb_ladder(tap_bank& bank,
                                      const planar_vector<float>& sums,
                                      float noise,
                                      const aligned_vector<float>& priors)
{
    constexpr float step = step_symbols;
    const int taps = static_cast<int>(priors.size());
    std::array<float, rungs> misses{};
    for (int rung = 0; rung < rungs; ++rung) {
        const tap_model model = fading_ladder::model(rung, step_symbols);
        reals missed = splat(0);
        for (int at = 0; at < taps; at += cfloats::lanes) {
            const auto in_use = hn::Gt(load(priors, at), splat(0));
            tap_filter filter(bank, rung * taps + at);
            const cfloats error =
                cfloats::load(sums, at).scaled(splat(1 / step)).minus(filter.value);
            missed = hn::Add(missed, hn::IfThenElseZero(in_use, error.power()));
            const reals share = hn::Div(splat(1), hn::Add(filter.vv, splat(noise / step)));
            filter.correct(error.scaled(share), share);
            filter.predict(model, load(priors, at));
            filter.store_in(bank, rung * taps + at);
        }
        misses[rung] = sum_of(missed);
    }
    return misses;
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(climb_ladder);

// In units of the highest Doppler. A Jakes tap's third derivative is nearest to -3/4 of its first;
// the damping and the drive are those that then predict it best.
constexpr float jakes_spring = 0.75F, jakes_damping = 0.3F, jakes_drive = 0.4F;

tap_model fading_ladder::model(int rung, int symbols)
{
    const float rate = 2 * pi * dopplers[rung] * symbols, square = rate * rate;
    return {1 - jakes_damping * rate, jakes_spring * square, jakes_drive * square * square * rate};
}

void fading_ladder::restart(const tap_bank& taps)
{
    constexpr float step = static_cast<float>(step_symbols) / tap_symbols;
    for (int at = 0; at < rungs * d_taps; at += d_taps) {
        const auto convert =
            [&](const aligned_vector<float>& from, aligned_vector<float>& to, float by) {
                std::transform(
                    from.begin(), from.end(), &to[at], [&](float value) { return value * by; });
            };
        for (const auto part : {&planar_vector<float>::re, &planar_vector<float>::im}) {
            convert(taps.slope.*part, d_bank.slope.*part, step);
            convert(taps.bend.*part, d_bank.bend.*part, step * step);
            for (int tap = 0; tap < d_taps; ++tap)
                (d_bank.value.*part)[at + tap] =
                    (taps.value.*part)[tap] + (taps.slope.*part)[tap] * (step - 1) / 2;
        }
        convert(taps.vv, d_bank.vv, 1);
        convert(taps.vs, d_bank.vs, step);
        convert(taps.vb, d_bank.vb, step * step);
        convert(taps.ss, d_bank.ss, step * step);
        convert(taps.sb, d_bank.sb, step * step * step);
        convert(taps.bb, d_bank.bb, step * step * step * step);
    }
}

std::array<float, rungs> fading_ladder::observe(const planar_vector<float>& sums,
                                                float noise,
                                                const aligned_vector<float>& priors)
{
    return HWY_DYNAMIC_DISPATCH(climb_ladder)(d_bank, sums, noise, priors);
}

} // namespace gr::kalmanchan::kernel
#endif
