#include "kernels/sync/delay_sounder.h"

#include "kernels/core/simd_config.h"
#include "kernels/sync/sample_history.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/sync/delay_sounder.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/core/complex_simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

/// sums[cell] = scale times the sum over i < count of samples[per_symbol i + cell] conj(known[i]).
void correlate_cells(
    const cfloat* samples, const cfloat* known, int count, int cells, float scale, cfloat* sums)
{
    // Interleaved parts are weighted as they lie, and combined at the end.
    constexpr int lanes = cfloats::lanes, vectors = 3, group = vectors * lanes / 2;
    static_assert(group > 0 && group <= delay_sounder::overreach);
    for (int first = 0; first < cells; first += group) {
        cfloats weighted[vectors];
        for (cfloats& sum : weighted)
            sum = cfloats::zero();
        for (int i = 0; i < count; ++i) {
            const auto* parts =
                reinterpret_cast<const float*>(samples + delay_sounder::per_symbol * i + first);
            const cfloats weight = cfloats::broadcast(known[i]);
            for (int v = 0; v < vectors; ++v)
                weighted[v].add_scaled(weight, hn::LoadU(floats(), parts + v * lanes));
        }
        float by_real[vectors * lanes], by_imag[vectors * lanes];
        for (int v = 0; v < vectors; ++v)
            weighted[v].store(by_real + v * lanes, by_imag + v * lanes);
        for (int cell = 0; cell < std::min(group, cells - first); ++cell)
            sums[first + cell] = scale * cfloat(by_real[2 * cell] + by_imag[2 * cell + 1],
                                                by_real[2 * cell + 1] - by_imag[2 * cell]);
    }
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(correlate_cells);

delay_sounder::delay_sounder(const frame_format& format)
    : d_format(format), d_cells(per_symbol * (format.taps + 2 * margin)),
      d_halves(static_cast<size_t>(2 * format.segments) * d_cells), d_profile(d_cells),
      d_paths(d_cells), d_usual_profile(d_cells), d_usual_paths(d_cells)
{
    d_half_starts.reserve(2 * static_cast<size_t>(format.segments));
}

void delay_sounder::reset()
{
    d_steps = 0;
    d_turns = {};
}

void delay_sounder::begin_step()
{
    d_half_starts.clear();
    std::fill(d_profile.begin(), d_profile.end(), 0.0F);
}

void delay_sounder::add_segment(const cfloat* samples, const cfloat* known, int start)
{
    const int half = d_format.coherent / 2;
    const double power = level_of(samples, segment_samples()).power();
    const double energy = level_of(known, d_format.coherent).power() * d_format.coherent;
    // Scaled so that noise of any level has a mean of one at each delay.
    const float scale = power > 1e-30 ? 1 / std::sqrt(power * energy) : 0;

    cfloat* halves = &d_halves[d_half_starts.size() * d_cells];
    const auto correlate = HWY_DYNAMIC_DISPATCH(correlate_cells);
    correlate(samples, known, half, d_cells, scale, halves);
    correlate(samples + per_symbol * half, known + half, half, d_cells, scale, halves + d_cells);
    for (int cell = 0; cell < d_cells; ++cell)
        d_profile[cell] += std::norm(halves[cell] + halves[d_cells + cell]);
    d_half_starts.push_back(start);
    d_half_starts.push_back(start + half);
}

delay_sounder::sounding delay_sounder::finish_step()
{
    const double segments = static_cast<double>(d_half_starts.size()) / 2;
    // A tone or coloured noise raises every delay alike, which the outermost ones show.
    constexpr int outer = 2 * per_symbol;
    const double early = std::accumulate(d_profile.begin(), d_profile.begin() + outer, 0.0);
    const double late = std::accumulate(d_profile.end() - outer, d_profile.end(), 0.0);
    const double floor = std::max(1.0, std::min(early, late) / (outer * segments));

    const double threshold = floor * (segments + 2 * std::sqrt(segments));
    double total = 0, highest = 0, weight = 0, moment = 0, second_moment = 0;
    for (int cell = 0; cell < d_cells; ++cell) {
        total += d_profile[cell];
        highest = std::max<double>(highest, d_profile[cell]);
        d_paths[cell] = std::max(0.0, d_profile[cell] - threshold);
        weight += d_paths[cell];
        moment += d_paths[cell] * delay_of(cell);
        second_moment += d_paths[cell] * delay_of(cell) * delay_of(cell);
    }
    if (!(weight > 0))
        return d_last = {};
    // The highest of so many delays scores about one more on noise than a given one.
    const double score =
        std::max(normal_score(highest / floor, segments) - 1,
                 normal_score(total / floor / per_symbol, segments * d_cells / per_symbol));
    const double centroid = moment / weight;
    const double spread = std::sqrt(std::max(0.0, second_moment / weight - centroid * centroid));
    return d_last = {score, centroid, phase_of(d_profile), spread};
}

double delay_sounder::learn(double memory)
{
    d_steps = std::min(d_steps + 1, memory);
    const double share = 1 / d_steps, surprise = d_last.centroid - d_centroid;
    d_centroid += share * surprise;
    d_spread += share * (d_last.spread - d_spread);
    d_centroid_variance = (1 - share) * (d_centroid_variance + share * surprise * surprise);
    for (int cell = 0; cell < d_cells; ++cell) {
        d_usual_profile[cell] += share * (d_profile[cell] - d_usual_profile[cell]);
        d_usual_paths[cell] += share * (d_paths[cell] - d_usual_paths[cell]);
    }

    // The other channel leaks in while the carrier is off, so the first steps count for less.
    const double turn_share =
        d_format.shared_halves && d_steps < memory ? 2 / (d_steps + 1) : share;
    for (size_t k = 0; k < d_turns.size(); ++k)
        d_turns[k] += turn_share * (turn_over(size_t{1} << k) - d_turns[k]);
    const double error = carrier_error();
    for (size_t k = 0; k < d_turns.size(); ++k)
        d_turns[k] *= std::polar(1.0, -2 * pi * error * (d_format.coherent / 2 << k));
    return error;
}

/// The mean product of the paths' gains that are `gap` half segments apart.
cdouble delay_sounder::turn_over(size_t gap) const
{
    const int lag = static_cast<int>(gap) * d_format.coherent / 2;
    // With shared halves it compares whole segments. Over a gap of one, it compares the halves
    // where two segments meet, in which the other channel's symbols are at least independent.
    const bool whole = d_format.shared_halves && gap > 1;
    const size_t stride = d_format.shared_halves ? 2 : 1;
    const auto gain = [&](size_t half, int cell) {
        const cfloat* first = &d_halves[half * d_cells + cell];
        return whole ? (first[0] + first[d_cells]) / 2.0F : *first;
    };
    cdouble turn;
    int pairs = 0;
    for (size_t i = gap % stride; i + gap < d_half_starts.size(); i += stride) {
        if (d_half_starts[i + gap] - d_half_starts[i] != lag)
            continue;
        for (int cell = 0; cell < d_cells; ++cell)
            turn += d_usual_paths[cell] * gain(i + gap, cell) * std::conj(gain(i, cell));
        ++pairs;
    }
    return turn / std::max(1.0, 1.0 * pairs);
}

double delay_sounder::carrier_error() const
{
    const int half = d_format.coherent / 2;
    const auto left_by = [&](double error, size_t k) {
        return d_turns[k] * std::polar(1.0, -2 * pi * error * (half << k));
    };
    const size_t first = d_format.shared_halves ? 1 : 0;
    double error = std::arg(d_turns[first]) / (2 * pi * (half << first));
    // Whole segments miss a whole cycle in each, which turns the halves against each other.
    if (d_format.shared_halves && left_by(error, 0).real() < -std::abs(d_turns[first]))
        error -= std::copysign(1.0 / d_format.coherent, error);
    // A longer gap is more exact, for as long as fading leaves it coherent and in step.
    for (size_t k = first + 1; k < d_turns.size(); ++k)
        if (const cdouble left = left_by(error, k); left.real() > 0.6 * std::abs(d_turns[first]))
            error += std::arg(left) / (2 * pi * (half << k));
    return error;
}

double delay_sounder::phase_of(const std::vector<float>& profile) const
{
    std::array<double, per_symbol> sums{};
    for (int cell = 0; cell < d_cells; ++cell)
        sums[cell % per_symbol] += profile[cell];
    cdouble line;
    for (int k = 0; k < per_symbol; ++k)
        line += std::polar(sums[k], 2 * pi * k / per_symbol);
    return std::arg(line) / (2 * pi);
}

/// Settles where a channel shorter than the taps goes.
double delay_sounder::preference(int tap) const
{
    const double distance = std::abs(tap - d_format.lead) / d_format.taps;
    // Without spreading, a path beyond the taps sets an error floor, so even a weak one must
    // outweigh the strongest path's wish to lie on `lead`.
    return 1 - (d_format.on_grid ? 0.15 * distance * distance : 0.5 * distance);
}

double delay_sounder::best_delay(bool in_phase) const
{
    if (d_format.centred)
        return d_centroid - d_format.lead;
    const double phase = in_phase ? 0 : phase_of(d_usual_profile);
    const int nearest = static_cast<int>(std::lround(per_symbol * phase));
    double best = 0, most = 0;
    for (int shift = -margin; shift <= margin; ++shift) {
        double held = 0;
        for (int tap = 0; tap < d_format.taps; ++tap) {
            const int cell = per_symbol * (margin + shift + tap) + nearest;
            if (cell >= 0 && cell < d_cells)
                held += preference(tap) * d_usual_paths[cell];
        }
        if (held > most) {
            most = held;
            best = shift + phase;
        }
    }
    return best;
}

double delay_sounder::centroid_deviation() const { return std::sqrt(d_centroid_variance); }

void delay_sounder::move_origin(double delay)
{
    d_centroid -= delay;
    const int cells = static_cast<int>(std::lround(per_symbol * delay));
    for (auto* profile : {&d_usual_profile, &d_usual_paths})
        std::rotate(
            profile->begin(), profile->begin() + (cells + d_cells) % d_cells, profile->end());
}

} // namespace gr::kalmanchan::kernel
#endif
