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
// The shortest of these filters is used that holds nearly all of the taps' energy. The first has a
// fast form, and most others just fill their SIMD vectors.
constexpr std::array filter_lengths{15, 16, 23, 31, 47, 63, 79, 95, 111, max_taps};
constexpr double share_forgetting = 0.9, share_to_shorten = 0.001, share_to_lengthen = 0.003;
// A filter starts as late as this share before it allows, which gives it the longest lag.
constexpr double early_share = 0.0002;
// Smaller shares would decay into denormal numbers, which are slow.
constexpr double least_share = 1e-12;
} // namespace

detector::detector(const std::vector<cfloat>& code,
                   std::vector<int> data_symbols,
                   int taps,
                   bool equalize)
    : d_data_symbols(std::move(data_symbols)), d_taps(in_range("taps", taps, 1, max_delays)),
      d_code(frame_chips), d_planar(span() + matched_lags), d_fingers(round_up(taps, lag_group)),
      d_shares(taps), d_scaled_taps(segments * taps), d_padded(span()), d_chips(slot_chips),
      d_chip_variances(slot_chips)
{
    in_range("the number of data symbols", d_data_symbols.size(), 1, slot_chips);
    for (const int symbol : d_data_symbols)
        in_range("a data symbol's place", symbol * spreading, 0, slot_chips - spreading);
    set_code(code);
    for (const int length : filter_lengths) {
        if (!equalize || (d_filter && d_filtered.length == taps))
            break;
        d_filtered = {0, std::min(length, taps)};
        d_filters.push_back(
            std::make_unique<chip_kalman>(chip_model{d_filtered.length}, 0, gain_updates));
        d_filter = d_filters.back().get();
        d_filter->hold_by_vectors();
    }
}

void detector::set_code(const std::vector<cfloat>& code)
{
    require(code.size() == frame_chips, "the code must be one frame long");
    to_planar(code.data(), frame_chips, 1, d_code);
}

void detector::find_support(const cfloat* taps)
{
    const cfloat* last_taps = taps + (segments - 1) * d_taps;
    const auto is_zero = [&](int tap) { return taps[tap] == 0.0F && last_taps[tap] == 0.0F; };
    int first = 0, end = d_taps;
    while (end > 1 && is_zero(end - 1))
        --end;
    while (first < end - 1 && is_zero(first))
        ++first;
    d_support = {first, end - first};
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
            cfloat sum = 0;
            for (int tap = d_support.first; tap + lag < d_support.end(); ++tap)
                sum += taps[tap] * std::conj(taps[tap + lag]);
            expected[lag] += cdouble(sum) / double{segments};
            if (lag == 0)
                d_energy[segment] = sum.real();
            else
                d_sidelobe[segment] += 2 * std::norm(cdouble(sum));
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

void detector::choose_filter(const cfloat* taps)
{
    const double scale = (1 - share_forgetting) / d_energy[0];
    for (int tap = 0; tap < d_taps && std::isnormal(scale); ++tap) {
        const double share = share_forgetting * d_shares[tap] + scale * std::norm(taps[tap]);
        d_shares[tap] = share > least_share ? share : 0;
    }
    const double total = std::reduce(d_shares.begin(), d_shares.end());
    const auto left_out = [&](delay_window window) {
        const auto first = d_shares.begin() + window.first;
        return total - std::reduce(first, first + window.length);
    };
    int first = 0;
    for (double before = d_shares[0]; before < early_share * total;)
        before += d_shares[++first];

    const bool will_do = left_out(d_filtered) < share_to_lengthen;
    for (const auto& filter : d_filters) {
        if (will_do && filter.get() == d_filter)
            return;
        const int length = filter->model().taps;
        const delay_window window{std::min(first, d_taps - length), length};
        if (left_out(window) < share_to_shorten || filter == d_filters.back()) {
            d_primed = d_primed && filter.get() == d_filter && window.first == d_filtered.first;
            d_filter = filter.get();
            d_filtered = window;
            return;
        }
    }
}

void detector::equalize(const cfloat* samples, int count, const cfloat* taps)
{
    choose_filter(taps);
    chip_kalman& filter = *d_filter;
    if (count < span()) {
        std::fill(std::copy_n(samples, count, d_padded.begin()), d_padded.end(), NAN);
        samples = d_padded.data();
    }
    const float amplitude = std::sqrt(d_cell_power);
    const int length = d_filtered.length;
    samples += d_filtered.first;
    taps += d_filtered.first;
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
}

void detector::despread_equalized(int symbol, cfloat& value, float& variance)
{
    const int first = symbol * spreading;
    const cfloat sum = despread(&d_chips[first], d_code, d_slot * slot_chips + first, spreading);
    const float* errors = &d_chip_variances[first];
    const double error = std::reduce(errors, errors + spreading) / spreading;
    const double gain = (1 - error) * spreading;
    value = sum * static_cast<float>(std::sqrt(d_cell_power) / gain);
    variance = d_cell_power * error / gain;
}

void detector::rake(int symbol, const cfloat* taps, cfloat& value, float& variance)
{
    const int first = symbol * spreading, segment = first / segment_chips;
    correlate(d_code,
              d_slot * slot_chips + first,
              d_planar,
              first + d_support.first,
              spreading,
              round_up(d_support.length, lag_group),
              d_fingers.data());
    cdouble sum = 0;
    for (int tap = 0; tap < d_support.length; ++tap)
        sum += cdouble(d_fingers[tap]) * cdouble(taps[segment * d_taps + d_support.first + tap]);
    const double energy = d_energy[segment];
    value = cfloat(std::conj(sum) / (spreading * energy));
    variance = (d_noise + d_cell_power * d_sidelobe[segment] / energy) / (spreading * energy);
}

void detector::detect(int slot,
                      const cfloat* samples,
                      int count,
                      const cfloat* taps,
                      cfloat* symbols,
                      float* variances)
{
    d_slot = slot;
    count = std::min(count, span());
    to_planar(samples, count, 1, d_planar);
    find_support(taps);
    split_power(taps);
    if (d_filter)
        equalize(samples, count, taps);
    for (const int symbol : d_data_symbols) {
        cfloat& value = *symbols++;
        float& variance = *variances++;
        if (d_filter)
            despread_equalized(symbol, value, variance);
        else
            rake(symbol, taps, value, variance);
        if (!(std::isfinite(value.real() + value.imag()) && variance > 0)) {
            value = 0;
            variance = INFINITY;
        }
    }
}

} // namespace gr::kalmanchan::kernel::wcdma
