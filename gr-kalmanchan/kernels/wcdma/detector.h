// The DPCH's data symbols from the samples and the dedicated channel, a slot at a time.
#pragma once

#include "kernels/chip/chip_kalman.h"
#include "kernels/core/aligned_vector.h"
#include "kernels/wcdma/slot.h"

#include <array>
#include <memory>
#include <vector>

namespace gr::kalmanchan::kernel::wcdma {

/// The taps are those of the DPCH alone. How much of the cell comes through them too, and how much
/// is noise, is found by matching the samples' autocorrelation to the taps'.
class detector
{
public:
    static constexpr int spreading = 128;
    /// A slot has this many sets of taps, evenly spread.
    static constexpr int segments = 10;

    /// `code` is one frame of channelization times scrambling chips; `data_symbols` are the places
    /// in a slot of the symbols that are wanted. Without `equalize`, it is a RAKE.
    detector(const std::vector<cfloat>& code,
             std::vector<int> data_symbols,
             int taps,
             bool equalize);

    /// The next slot is then the first of a frame.
    void set_code(const std::vector<cfloat>& code);

    int taps() const { return d_taps; }
    int symbols() const { return static_cast<int>(d_data_symbols.size()); }
    /// Samples that a slot needs.
    int span() const { return slot_chips + d_taps - 1; }

    /// Detects the next slot from `count` samples: fewer than span() only where a run ends.
    /// Symbols are unbiased and of unit power; one that cannot be had is 0 with infinite variance.
    void
    detect(const cfloat* samples, int count, const cfloat* taps, cfloat* symbols, float* variances);

private:
    static constexpr int segment_chips = slot_chips / segments;
    static constexpr int matched_lags = 8;

    void split_power(const cfloat* taps);
    void choose_length(const cfloat* taps);
    void equalize(const cfloat* samples, int count, const cfloat* taps);
    void despread_equalized(int symbol, cfloat& value, float& variance);
    void rake(int symbol, const cfloat* taps, cfloat& value, float& variance);

    std::vector<int> d_data_symbols;
    int d_taps;
    planar_vector<float> d_code, d_planar; ///< the latter: a slot of samples, later of chips
    std::vector<cfloat> d_fingers;
    int d_slot = 0;

    std::array<double, segments> d_energy{};   ///< of the taps
    std::array<double, segments> d_sidelobe{}; ///< their autocorrelation's energy, off its peak
    double d_match = 0, d_match_weight = 0;
    double d_cell_power = 1, d_noise = 1;

    std::unique_ptr<chip_kalman> d_whole_filter, d_short_filter;
    bool d_short = false;
    double d_late_share = 0; ///< of the taps' energy, beyond the short filter
    bool d_primed = false;
    std::vector<cfloat> d_scaled_taps, d_padded, d_chips;
    std::vector<float> d_chip_variances;
};

} // namespace gr::kalmanchan::kernel::wcdma
