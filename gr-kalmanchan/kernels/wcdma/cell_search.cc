#include "kernels/wcdma/cell_search.h"

#include "kernels/wcdma/scrambling.h"
#include "kernels/wcdma/slot.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <optional>

namespace gr::kalmanchan::kernel::wcdma {
namespace {

constexpr int burst_chips = 256, secondary_codes = 16;
constexpr int codes_per_group = 8, groups = primary_codes / codes_per_group;
constexpr int slots = 2 * frame_slots, window_chips = (slots + 2) * slot_chips;
constexpr int per_chip = 2, slot_samples = per_chip * slot_chips;

/// Half a step off costs 0.2 dB.
constexpr double carrier_step = 0.5 / burst_chips;
constexpr double clock_step = 17e-6;
constexpr int clock_reach = 3;
/// In so many slots the timing drifts by less than half a chip.
constexpr int slots_per_sum = 3, sums = slots / slots_per_sum;
/// Samples: more than it drifts in the whole window.
constexpr int margin = 16, lags = slot_samples + 2 * margin;
/// It holds the lags and a burst, and a carrier step is a whole number of its bins.
constexpr int transform_size = 6144;
constexpr int bins_per_carrier = transform_size * carrier_step / per_chip;

constexpr int timings_tried = 4, groups_tried = 2;
/// Deviations of what a wrong code shows.
constexpr double pilot_significance = 6;

struct slot_timing {
    float score = -1;
    int start = 0; ///< the sample at which a slot starts
    double carrier = 0, clock_error = 0;
};

struct frame_timing {
    float score;
    int group, first_slot; ///< the number in its frame of the window's first slot
};

template <typename Scored>
void keep_best(std::vector<Scored>& all, size_t count)
{
    std::stable_sort(all.begin(), all.end(), [](auto& a, auto& b) { return a.score > b.score; });
    all.resize(std::min(count, all.size()));
}

cfloat despread(const cfloat* chips, const cfloat* code)
{
    cfloat sum;
    for (int i = 0; i < burst_chips; ++i)
        sum += chips[i] * std::conj(code[i]);
    return sum;
}

class three_steps
{
public:
    three_steps(sync_codes codes, const frame_format& format)
        : d_codes(std::move(codes)), d_format(format), d_forward(transform_size),
          d_backward(transform_size, false), d_spectra(slots * transform_size),
          d_powers(sums * lags), d_folded(slot_samples), d_chips(slots * slot_chips)
    {
        const auto is_secondary = [](int code) { return code >= 0 && code < secondary_codes; };
        require(d_codes.primary.size() == burst_chips &&
                    d_codes.secondaries.size() == secondary_codes * burst_chips &&
                    d_codes.table.size() == groups * frame_slots &&
                    std::all_of(d_codes.table.begin(), d_codes.table.end(), is_secondary),
                "these are not the synchronization codes");
        for (int i = 0; i < transform_size; ++i)
            d_forward.input()[i] =
                i % per_chip || i >= per_chip * burst_chips ? 0 : d_codes.primary[i / per_chip];
        d_matched = matched_spectrum(d_forward, 1);
    }

    std::vector<frame_guess> find(const std::vector<cfloat>& samples)
    {
        for (const slot_timing& timing : slot_timings(samples)) {
            take_chips(samples, timing);
            for (const frame_timing& frame : frame_timings()) {
                if (auto guess = cell(timing, frame))
                    return {*guess};
            }
        }
        return {};
    }

private:
    /// Step 1: the P-SCH's power at each place in the slot, summed over the slots.
    std::vector<slot_timing> slot_timings(const std::vector<cfloat>& samples)
    {
        for (int slot = 0; slot < slots; ++slot) {
            std::copy_n(&samples[slot * slot_samples], transform_size, d_forward.input());
            std::copy_n(d_forward.run(), transform_size, &d_spectra[slot * transform_size]);
        }
        std::vector<slot_timing> timings;
        const int reach = static_cast<int>(std::lround(d_format.max_carrier / carrier_step));
        for (int carrier = -reach; carrier <= reach; ++carrier) {
            std::fill(d_powers.begin(), d_powers.end(), 0.0F);
            for (int slot = 0; slot < slots; ++slot) {
                const cfloat* correlation = correlate_at_carrier(&d_spectra[slot * transform_size],
                                                                 d_matched,
                                                                 carrier * bins_per_carrier,
                                                                 d_backward);
                float* powers = &d_powers[slot / slots_per_sum * lags];
                for (int lag = 0; lag < lags; ++lag)
                    powers[lag] += std::norm(correlation[lag]);
            }
            timings.push_back(best_clock(carrier * carrier_step));
        }
        keep_best(timings, timings_tried);
        return timings;
    }

    slot_timing best_clock(double carrier)
    {
        slot_timing best;
        for (int clock = -clock_reach; clock <= clock_reach; ++clock) {
            std::fill(d_folded.begin(), d_folded.end(), 0.0F);
            for (int sum = 0; sum < sums; ++sum) {
                const double centre =
                    (sum * slots_per_sum + (slots_per_sum - 1) / 2.0) * slot_samples;
                const float* powers =
                    &d_powers[sum * lags + margin + std::lround(clock * clock_step * centre)];
                for (int lag = 0; lag < slot_samples; ++lag)
                    d_folded[lag] += powers[lag];
            }
            const auto peak = std::max_element(d_folded.begin(), d_folded.end());
            if (*peak > best.score)
                best = {*peak,
                        margin + static_cast<int>(peak - d_folded.begin()),
                        carrier,
                        clock * clock_step};
        }
        return best;
    }

    void take_chips(const std::vector<cfloat>& samples, const slot_timing& timing)
    {
        const cdouble rotor = std::polar(1.0, -2 * pi * timing.carrier);
        cdouble turn = 1;
        for (int i = 0; i < slots * slot_chips; ++i, turn *= rotor) {
            const double time = timing.start + per_chip * (1 + timing.clock_error) * i;
            d_chips[i] = samples[std::lround(time)] * cfloat(turn);
        }
    }

    /// Step 2: the likeliest code groups. The P-SCH gives the phase against which the S-SCH is
    /// read.
    std::vector<frame_timing> frame_timings() const
    {
        std::array<std::array<float, secondary_codes>, slots> agreement{};
        for (int slot = 0; slot < slots; ++slot) {
            const cfloat* burst = &d_chips[slot * slot_chips];
            const cfloat phase = std::conj(despread(burst, d_codes.primary.data()));
            for (int code = 0; code < secondary_codes; ++code)
                agreement[slot][code] =
                    (despread(burst, &d_codes.secondaries[code * burst_chips]) * phase).real();
        }
        std::vector<frame_timing> frames;
        for (int group = 0; group < groups; ++group) {
            const int* sent = &d_codes.table[group * frame_slots];
            for (int first = 0; first < frame_slots; ++first) {
                float score = 0;
                for (int slot = 0; slot < slots; ++slot)
                    score += agreement[slot][sent[(first + slot) % frame_slots]];
                frames.push_back({std::isfinite(score) ? score : 0, group, first});
            }
        }
        keep_best(frames, groups_tried);
        return frames;
    }

    /// Step 3: the one of the group's codes that brings out the P-CPICH, if any does.
    std::optional<frame_guess> cell(const slot_timing& timing, const frame_timing& frame) const
    {
        struct tried {
            double score;
            int code;
            cdouble turn; ///< from one symbol to the next
        };
        std::vector<tried> codes;
        constexpr int symbols = slots * slot_chips / burst_chips;
        for (int member = 0; member < codes_per_group; ++member) {
            tried& one = codes.emplace_back(tried{0, frame.group * codes_per_group + member, {}});
            const auto scrambling = scrambling_chips(one.code);
            cdouble before;
            for (int at = 0; at < symbols * burst_chips; at += burst_chips) {
                const int in_frame = (at + frame.first_slot * slot_chips) % frame_chips;
                const cdouble symbol = despread(&d_chips[at], &scrambling[in_frame]);
                one.score += std::norm(symbol);
                one.turn += symbol * std::conj(before);
                before = symbol;
            }
        }
        keep_best(codes, codes_per_group);
        const double usual =
            (codes[codes_per_group / 2 - 1].score + codes[codes_per_group / 2].score) / 2;
        const tried& best = codes.front();
        if (!(best.score > usual * (1 + pilot_significance / std::sqrt(symbols))))
            return std::nullopt;

        auto pilot = scrambling_chips(best.code);
        for (cfloat& chip : pilot)
            chip *= cfloat(M_SQRT1_2, M_SQRT1_2);
        const int to_frame = (frame_slots - frame.first_slot) % frame_slots * slot_chips;
        return frame_guess{static_cast<double>(timing.start) / per_chip +
                               to_frame * (1 + timing.clock_error),
                           timing.carrier + std::arg(best.turn) / (2 * pi * burst_chips),
                           std::make_shared<known_parts>(std::move(pilot), d_format),
                           best.code};
    }

    sync_codes d_codes;
    frame_format d_format;
    fft d_forward, d_backward;
    std::vector<cfloat> d_matched, d_spectra;
    std::vector<float> d_powers, d_folded;
    std::vector<cfloat> d_chips; ///< [slot][chip], with the carrier taken off
};

} // namespace

frame_search cell_search(sync_codes codes, const frame_format& format)
{
    auto search = std::make_shared<three_steps>(std::move(codes), format);
    return {frame_chips,
            window_chips,
            "scrambling_code",
            [search](const std::vector<cfloat>& samples) { return search->find(samples); }};
}

} // namespace gr::kalmanchan::kernel::wcdma
