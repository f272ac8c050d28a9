#include "kernels/cdma2000/tap_smoother.h"

#include "kernels/core/median.h"

#include <array>
#include <cmath>
#include <numeric>

namespace gr::kalmanchan::kernel::cdma2000 {

namespace {

constexpr int smoothing_steps = 15; ///< 3 ms; the tracker's margins must be longer
/// A step's squared residuals over their variances are at most 1 on average while the model holds.
/// If most steps are beyond this, the fading has become faster.
constexpr float most_misfit = 2;
constexpr int parts = step_chips / held_chips;

/// [part of a step][neighbour]: the parabola that has the given means over three steps.
std::array<std::array<float, 3>, parts> parabola_weights()
{
    constexpr double mean_square = (1 - 1.0 / (parts * parts)) / 12; // of the parts' times
    std::array<std::array<float, 3>, parts> weights{};
    for (int part = 0; part < parts; ++part) {
        const double time = (part + 0.5) / parts - 0.5, bend = (time * time - mean_square) / 2;
        weights[part] = {static_cast<float>(bend - time / 2),
                         static_cast<float>(1 - 2 * bend),
                         static_cast<float>(bend + time / 2)};
    }
    return weights;
}

} // namespace

tap_smoother::tap_smoother(int links, const cdma2000_learner& make_learner)
    : d_links(links), d_learner(make_learner()), d_profile(search_taps),
      d_values(links * search_taps), d_variances(d_values.size())
{
    require(d_learner != nullptr, "the learner must not be empty");
    d_statistics.modes = links * search_taps;
}

void tap_smoother::smooth(const std::vector<cfloat>& measured,
                          const std::vector<float>& variances,
                          new_steps fresh,
                          channel_estimate& channel)
{
    learn(measured, variances, fresh);
    const int modes = d_statistics.modes, steps = measured.size() / modes;
    const int tracked = d_tracked.size();
    channel.taps.assign(measured.size(), 0);
    channel.error.resize(steps);
    channel.first = d_tracked.front();
    channel.span = d_tracked.back() % search_taps + 1 - channel.first;

    // Steps without measurements bring the last estimates out.
    int misfits = 0;
    d_bank->reset();
    for (int step = 0, done = -smoothing_steps; done < steps; ++step, ++done) {
        for (int i = 0; i < tracked; ++i) {
            d_values[i] = step < steps ? measured[step * modes + d_tracked[i]] : 0;
            d_variances[i] = step < steps ? variances[step * modes + d_tracked[i]] : NAN;
        }
        d_bank->predict();
        d_bank->update(d_values.data(), d_variances.data());
        if (done < 0)
            continue;
        d_bank->read(smoothing_steps, d_values.data(), d_variances.data());
        float misfit = 0, error = 0;
        for (int i = 0; i < tracked; ++i) {
            const int at = done * modes + d_tracked[i];
            channel.taps[at] = d_values[i];
            misfit += std::norm(measured[at] - d_values[i]) / variances[at];
            error += d_variances[i];
        }
        channel.error[done] = error / d_links;
        misfits += misfit > most_misfit * tracked ? 1 : 0;
    }
    if (2 * misfits > steps)
        start_over();
    interpolate(channel);
}

void tap_smoother::learn(const std::vector<cfloat>& measured,
                         const std::vector<float>& variances,
                         new_steps fresh)
{
    const int from = fresh.first * d_statistics.modes, to = from + fresh.count * d_statistics.modes;
    d_statistics.measured.assign(measured.begin() + from, measured.begin() + to);
    d_statistics.variances.assign(variances.begin() + from, variances.begin() + to);
    for (int i = 0; i < to - from; ++i)
        if (std::isnan(d_statistics.variances[i]))
            d_statistics.measured[i] = NAN;
    std::optional<fading_model> model = d_learner->learn(d_statistics);
    d_statistics.restart = false;
    if (model)
        adopt(std::move(*model));
    require(d_bank.has_value(), "a learner's first call must give a model");
}

void tap_smoother::adopt(fading_model model)
{
    const size_t modes = d_statistics.modes;
    require(model.powers.size() == modes && model.noise_var.size() == modes,
            "a learner's model must have a power and a noise_var for each of the modes");
    std::fill(d_profile.begin(), d_profile.end(), 0);
    for (size_t mode = 0; mode < modes; ++mode) {
        in_range("a model's noise_var", model.noise_var[mode], 0, HUGE_VAL);
        d_profile[mode % search_taps] +=
            in_range("a model's power", model.powers[mode], 0, 1e100) / d_links;
    }
    d_tracked.clear();
    for (size_t mode = 0; mode < modes; ++mode)
        if (d_profile[mode % search_taps] > 0)
            d_tracked.push_back(mode);
    require(!d_tracked.empty(), "a learner's model must give some tap a power");

    const int depth = std::max<int>(smoothing_steps + 1, model.fading.coefficients.size());
    if (!d_bank || d_bank->depth() != depth)
        d_bank.emplace(modes, depth);
    d_bank->set_modes(d_tracked.size());
    for (size_t i = 0; i < d_tracked.size(); ++i)
        d_bank->set_model(i, model.fading, model.powers[d_tracked[i]]);
    d_model = model;
    d_stands_out =
        std::accumulate(d_profile.begin(), d_profile.end(), 0.0) > median(model.noise_var) / 2;
}

void tap_smoother::interpolate(channel_estimate& channel) const
{
    static const auto weights = parabola_weights();
    const int steps = channel.error.size(), span = channel.span, modes = d_statistics.modes;
    channel.held.resize(static_cast<size_t>(steps) * parts * d_links * span);
    // As real and imaginary parts, which the compiler vectorizes.
    std::array<float, 2L * search_taps> beyond{};
    auto* held = reinterpret_cast<float*>(channel.held.data());
    const long count = 2L * span, apart = 2L * modes;
    for (long step = 0; step < steps; ++step)
        for (long link = 0; link < d_links; ++link) {
            const auto* now = reinterpret_cast<const float*>(
                &channel.taps[step * modes + link * search_taps + channel.first]);
            const float* before = step > 0 ? now - apart : beyond.data();
            const float* after = step + 1 < steps ? now + apart : beyond.data();
            // A straight line goes on beyond the ends.
            if (step == 0 || step + 1 == steps)
                for (long i = 0; i < count; ++i)
                    beyond[i] = 2 * now[i] - (step ? before : after)[i];
            for (int part = 0; part < parts; ++part) {
                const auto [of_before, of_now, of_after] = weights[part];
                float* to = held + ((step * parts + part) * d_links + link) * count;
                for (long i = 0; i < count; ++i)
                    to[i] = of_before * before[i] + of_now * now[i] + of_after * after[i];
            }
        }
}

} // namespace gr::kalmanchan::kernel::cdma2000
