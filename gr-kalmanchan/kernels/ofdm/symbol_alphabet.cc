#include "kernels/ofdm/symbol_alphabet.h"

#include "kernels/core/simd_config.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/ofdm/symbol_alphabet.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/ofdm/symbol_alphabet-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

/// The mean square of the likelihood's gradient at a channel of one, over a pilot's.
float information_share(const ofdm::symbol_alphabet& alphabet,
                        const std::vector<cfloat>& sent,
                        const std::vector<cfloat>& noise,
                        float snr)
{
    vfloat sum = all(0);
    for (size_t i = 0; i < sent.size(); i += cfloats::lanes) {
        cfloats seen = cfloats::load(&sent[i]);
        seen.add_scaled(cfloats::load(&noise[i]), all(1 / std::sqrt(snr)));
        const decision found = decide(&alphabet, seen, all(snr));
        const cfloats score = seen.times(found.mean.conj()).minus({found.energy(), all(0)});
        sum = hn::Add(sum, score.power());
    }
    return std::min(sum_of(sum) * snr / sent.size(), 1.0F);
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(information_share);

namespace ofdm {
namespace {

constexpr int trials = 2048;
constexpr float same_level = 1e-4F;

std::vector<float> square_levels(const std::vector<cfloat>& points)
{
    const auto find = [](const std::vector<float>& levels, float value) {
        return std::any_of(levels.begin(), levels.end(), [&](float level) {
            return std::abs(level - value) < same_level;
        });
    };
    std::vector<float> levels;
    for (const cfloat point : points)
        for (const float part : {point.real(), point.imag()})
            if (!find(levels, part))
                levels.push_back(part);
    return levels.size() * levels.size() == points.size() ? levels : std::vector<float>();
}

} // namespace

symbol_alphabet::symbol_alphabet(const std::vector<cfloat>& constellation, bool may_be_silent)
    : alphabet(constellation)
{
    if (may_be_silent)
        points.emplace_back();
    else
        levels = square_levels(points);
    // Noise on a sunflower's spiral covers the plane more evenly than random draws.
    const double golden = (std::sqrt(5.0) - 1) / 2;
    std::vector<cfloat> sent(trials), noise(trials);
    for (int i = 0; i < trials; ++i) {
        sent[i] = points[static_cast<size_t>(std::fmod(i * M_SQRT2, 1.0) * points.size())];
        noise[i] = std::polar(std::sqrt(-std::log((i + 0.5) / trials)), 2 * pi * golden * i);
    }
    for (int step = 0; step < share_steps; ++step) {
        const float snr = std::ldexp(least_snr * (1 + (step % 4 + 0.5F) / 4), step / 4);
        shares.push_back(HWY_DYNAMIC_DISPATCH(information_share)(*this, sent, noise, snr));
        if (shares.back() < 0.5F)
            sure_snr = snr;
    }
}

} // namespace ofdm
} // namespace gr::kalmanchan::kernel
#endif
