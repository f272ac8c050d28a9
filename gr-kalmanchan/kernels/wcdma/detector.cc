#include "kernels/wcdma/detector.h"

#include "kernels/wcdma/correlate.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::kalmanchan::kernel::wcdma {

namespace {
constexpr double match_forgetting = 0.99;
constexpr double most_cell_power = 1e4; // over the DPCH's
// The noise is a difference of two powers, and is not known better than this share of them.
constexpr double least_noise = 0.03;
// The taps change once a segment, and little, so a few updates then bring the gain up to date.
constexpr update_schedule gain_updates{slot_chips / detector::segments, 16};
// The longest filter that has a fast form. It serves while the later taps are nearly empty.
constexpr int short_taps = 15;
constexpr double late_forgetting = 0.9, share_to_shorten = 0.001, share_to_lengthen = 0.003;
} // namespace

detector::detector(const std::vector<cfloat>& code,
                   std::vector<int> data_symbols,
                   int taps,
                   bool equalize)
    : d_data_symbols(std::move(data_symbols)), d_taps(in_range("taps", taps, 1, max_taps)),
      d_code(frame_chips), d_planar(span() + matched_lags), d_fingers(round_up(taps, lag_group)),
      d_scaled_taps(segments * taps), d_padded(span()), d_chips(slot_chips),
      d_chip_variances(slot_chips)
{
    in_range("the number of data symbols", d_data_symbols.size(), 1, slot_chips);
    for (const int symbol : d_data_symbols)
        in_range("a data symbol's place", symbol * spreading, 0, slot_chips - spreading);
    set_code(code);
    if (equalize)
        d_whole_filter = std::make_unique<chip_kalman>(chip_model{taps}, 0, gain_updates);
    if (equalize && taps > short_taps)
        d_short_filter = std::make_unique<chip_kalman>(chip_model{short_taps}, 0, gain_updates);
}

void detector::set_code(const std::vector<cfloat>& code)
{
    require(code.size() == frame_chips, "the code must be one frame long");
    to_planar(code.data(), frame_chips, 1, d_code);
    d_slot = 0;
}

void detector::split_power(const cfloat* taps)
{
    std::array<cfloat, matched_lags> received{};
    correlate(d_planar, 0, d_planar, 0, slot_chips, matched_lags, received.data());
    const double power = received[0].real() / slot_chips;

    std::array<cdouble, matched_lags> expected{};
    for (int segment = 0; segment < segments; ++segment, taps += d_taps) {
        d_sidelobe[segment] = 0;
        for (int lag = 0; lag < matched_lags; ++lag) {
            cdouble sum = 0;
            for (int tap = 0; tap + lag < d_taps; ++tap)
                sum += taps[tap] * std::conj(taps[tap + lag]);
            expected[lag] += sum / double{segments};
            if (lag == 0)
                d_energy[segment] = sum.real();
            else
                d_sidelobe[segment] += 2 * std::norm(sum);
        }
    }

    // White noise adds nothing beyond lag 0. Dividing by the power makes the sums free of level.
    double match = 0, weight = 0;
    for (int lag = 1; lag < matched_lags; ++lag) {
        const cdouble model = expected[lag] / power;
        match += (cdouble(received[lag]) * std::conj(model)).real() / (slot_chips * power);
        weight += std::norm(model);
    }
    // The taps cannot account for more than all that was received.
    if (std::isfinite(match + weight) && expected[0].real() < 2 * power) {
        d_match = match_forgetting * d_match + match;
        d_match_weight = match_forgetting * d_match_weight + weight;
    }
    d_cell_power = d_match > 0 ? std::clamp(d_match / d_match_weight, 1.0, most_cell_power) : 1;
    if (std::isfinite(power + expected[0].real()))
        d_noise = std::max(power - d_cell_power * expected[0].real(), least_noise * power);
}

void detector::choose_length(const cfloat* taps)
{
    double late = 0;
    for (int tap = short_taps; tap < d_taps; ++tap)
        late += std::norm(cdouble(taps[tap]));
    if (const double share = late / d_energy[0]; std::isfinite(share))
        d_late_share += (1 - late_forgetting) * (share - d_late_share);
    const bool was_short = d_short;
    d_short = d_short_filter && d_late_share < (was_short ? share_to_lengthen : share_to_shorten);
    d_primed = d_primed && d_short == was_short;
}

void detector::equalize(const cfloat* samples, int count, const cfloat* taps)
{
    choose_length(taps);
    chip_kalman& filter = d_short ? *d_short_filter : *d_whole_filter;
    if (count < span()) {
        std::fill(std::copy_n(samples, count, d_padded.begin()), d_padded.end(), NAN);
        samples = d_padded.data();
    }
    const float amplitude = std::sqrt(d_cell_power);
    const int length = filter.model().taps;
    for (int segment = 0; segment < segments; ++segment)
        for (int tap = 0; tap < length; ++tap)
            d_scaled_taps[segment * length + tap] = amplitude * taps[segment * d_taps + tap];
    std::array<float, segments> noise{};
    noise.fill(d_noise);

    // The filter runs its delay ahead of the slot, so that its outputs are the slot's chips.
    chip_run run{filter.delay(),
                 samples,
                 d_scaled_taps.data(),
                 noise.data(),
                 d_chips.data(),
                 d_chip_variances.data(),
                 segment_chips};
    if (!d_primed) {
        filter.reset();
        filter.process(run);
    }
    d_primed = count == span();
    run.samples += run.count;
    run.count = slot_chips;
    filter.process(run);
    to_planar(d_chips.data(), slot_chips, 1, d_planar);
}

void detector::despread_equalized(int symbol, cfloat& value, float& variance)
{
    const int first = symbol * spreading;
    correlate(d_code,
              d_slot * slot_chips + first,
              d_planar,
              first,
              spreading,
              lag_group,
              d_fingers.data());
    const float* errors = &d_chip_variances[first];
    const double error = std::accumulate(errors, errors + spreading, 0.0) / spreading;
    const double gain = (1 - error) * spreading;
    value = std::conj(d_fingers[0]) * static_cast<float>(std::sqrt(d_cell_power) / gain);
    variance = d_cell_power * error / gain;
}

void detector::rake(int symbol, const cfloat* taps, cfloat& value, float& variance)
{
    const int first = symbol * spreading, segment = first / segment_chips;
    correlate(d_code,
              d_slot * slot_chips + first,
              d_planar,
              first,
              spreading,
              d_fingers.size(),
              d_fingers.data());
    cdouble sum = 0;
    for (int tap = 0; tap < d_taps; ++tap)
        sum += cdouble(d_fingers[tap]) * cdouble(taps[segment * d_taps + tap]);
    const double energy = d_energy[segment];
    value = cfloat(std::conj(sum) / (spreading * energy));
    variance = (d_noise + d_cell_power * d_sidelobe[segment] / energy) / (spreading * energy);
}

void detector::detect(
    const cfloat* samples, int count, const cfloat* taps, cfloat* symbols, float* variances)
{
    count = std::min(count, span());
    to_planar(samples, count, 1, d_planar);
    split_power(taps);
    if (d_whole_filter)
        equalize(samples, count, taps);
    for (const int symbol : d_data_symbols) {
        cfloat& value = *symbols++;
        float& variance = *variances++;
        if (d_whole_filter)
            despread_equalized(symbol, value, variance);
        else
            rake(symbol, taps, value, variance);
        if (!(std::isfinite(value.real() + value.imag()) && variance > 0)) {
            value = 0;
            variance = INFINITY;
        }
    }
    d_slot = (d_slot + 1) % frame_slots;
}

} // namespace gr::kalmanchan::kernel::wcdma
