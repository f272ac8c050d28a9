// Which elements of an OFDM symbol are pilots, data or unused.
#pragma once

#include "kernels/core/aligned_vector.h"
#include "kernels/core/common.h"

#include <cmath>
#include <vector>

namespace gr::kalmanchan::kernel::ofdm {

constexpr int max_fft_len = 1 << 14;

/// The bins from the lowest in use to the highest, in an FFT with DC in its middle. The kernels
/// count carriers from `first`, in rows that are padded to `width`.
struct band {
    band(int fft_len, int lowest_bin, int highest_bin);

    int fft_len, first, count, width;
};

inline bool is_data(cfloat element)
{
    return std::isnan(element.real()) || std::isnan(element.imag());
}

struct symbol_plan {
    /// `elements` has a value for each FFT bin: a pilot, NaN for data, or 0. Pilots are divided by
    /// `scale`, the data's RMS amplitude.
    symbol_plan(const band& carriers, const cfloat* elements, float scale);

    symbol_plan without_pilots() const;
    bool has_data() const { return used_places.size() > pilot_places.size(); }

    aligned_vector<cfloat> pilots;              ///< [carrier], zero elsewhere
    aligned_vector<float> data;                 ///< [carrier]: 1 or 0
    std::vector<int> pilot_places, used_places; ///< rising
};

using plan_list = std::vector<const symbol_plan*>;

/// So many symbols may pass before their pilots, taken together, have shown the whole channel.
constexpr int longest_pilot_gap = 16;

/// The carriers that have a pilot in any of the first `count` symbols.
int pilot_carriers(const plan_list& plans, int count);

/// Whether so many pilot carriers can tell apart the echoes in half of a prefix.
bool pilots_suffice(int pilot_carriers, const band& carriers, int cp_len);

/// Whether the pilots alone can follow the channel through these symbols. If not, it takes
/// decisions.
bool pilots_anchor(const plan_list& plans, const band& carriers, int cp_len);

} // namespace gr::kalmanchan::kernel::ofdm
