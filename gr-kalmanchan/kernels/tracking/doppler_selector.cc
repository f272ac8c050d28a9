#include "kernels/tracking/doppler_selector.h"

#include <algorithm>
#include <cmath>

namespace gr::kalmanchan::kernel {

namespace {
constexpr float memory_steps = 300;
} // namespace

model_ladder jakes_ladder()
{
    // A rung is 1.56 times as fast as the last, from all but static to six steps a cycle.
    constexpr int order = 8, rungs = 16;
    constexpr double slowest = 2e-4, fastest = 0.16;
    constexpr double blurred = 0.1;      // of the spectrum's variance
    constexpr double white_floor = 1e-8; // keeps the slowest fit regular in double precision
    model_ladder ladder;
    for (int rung = 0; rung < rungs; ++rung) {
        const double doppler = slowest * std::pow(fastest / slowest, rung / (rungs - 1.0));
        std::vector<cdouble> lags;
        for (int lag = 0; lag <= order; ++lag)
            lags.emplace_back(std::exp(-std::pow(pi * doppler * lag, 2) * blurred) *
                              ::j0(2 * pi * doppler * lag * std::sqrt(1 - blurred)));
        ladder.dopplers.push_back(doppler);
        ladder.models.push_back(fit_ar_model(lags, white_floor));
    }
    return ladder;
}

doppler_selector::doppler_selector(model_ladder ladder, double guess)
    : d_ladder(std::move(ladder)), d_bank(d_ladder.models.size(), d_ladder.order()),
      d_values(d_bank.modes()), d_variances(d_bank.modes()), d_costs(d_bank.modes())
{
    require(d_ladder.dopplers.size() == d_costs.size(), "each model must have its Doppler");
    for (int rung = 0; rung < d_bank.modes(); ++rung) {
        d_bank.set_model(rung, d_ladder.models[rung]);
        d_costs[rung] = 2 * std::abs(std::log(d_ladder.dopplers[rung] / guess));
    }
    restart();
}

void doppler_selector::observe(cfloat value, float variance, bool counts)
{
    d_bank.predict();
    if (counts && std::norm(value) + variance < 1e6F && variance > 1e-20F) {
        d_bank.read(0, d_values.data(), d_variances.data());
        for (size_t rung = 0; rung < d_costs.size(); ++rung) {
            // Student's likelihood, so that a collision or a false frame does not decide.
            const double expected = d_variances[rung] + variance;
            const double tail = 1 + std::norm(value - d_values[rung]) / (3 * expected);
            const double cost = std::log(expected / variance * (tail * tail) * (tail * tail));
            d_costs[rung] += cost - d_costs[rung] / memory_steps;
        }
    }
    std::fill(d_values.begin(), d_values.end(), value);
    std::fill(d_variances.begin(), d_variances.end(), variance);
    d_bank.update(d_values.data(), d_variances.data());
}

int doppler_selector::likeliest() const
{
    return std::min_element(d_costs.begin(), d_costs.end()) - d_costs.begin();
}

} // namespace gr::kalmanchan::kernel
