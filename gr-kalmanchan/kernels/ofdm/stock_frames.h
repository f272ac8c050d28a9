// Equalizes the frames of GNU Radio's OFDM Frame Equalizer, which come with a channel estimate in
// place of their preamble.
#pragma once

#include "kernels/ofdm/carrier_lists.h"
#include "kernels/ofdm/burst_equalizer.h"
#include "kernels/ofdm/pilot_equalizer.h"
#include "kernels/ofdm/symbol_alphabet.h"

namespace gr::kalmanchan::kernel::ofdm {

class stock_frames
{
public:
    stock_frames(int fft_len,
                 const std::vector<cfloat>& constellation,
                 ofdm_carriers lists,
                 int symbols_skipped,
                 bool is_shifted,
                 ofdm_learners learners);

    /// `taps` is the frequency response one symbol before the frame; null if unknown.
    void equalize(const cfloat* symbols, int count, const cfloat* taps);
    /// A symbol of the last frame, with its bins in the order of the input.
    void give(int symbol, const frame::results& to) const;
    /// The frequency response at the last symbol; zero outside the band.
    const std::vector<cfloat>& response() const { return d_response; }
    const report& found() const { return d_work.found; }
    void drop_learners() { d_windows.reset(); }

private:
    bool is_estimate(const cfloat* taps) const;
    void add_taps(const cfloat* taps);
    void add(const cfloat* symbol, const symbol_plan& plan, const symbol_alphabet* alphabet);

    carrier_lists d_lists;
    symbol_alphabet d_alphabet, d_last_alphabet;
    int d_skipped, d_shift;
    passes d_work;
    burst_equalizer d_bursts;
    std::optional<pilot_equalizer> d_windows;
    plan_list d_plans;
    std::optional<symbol_plan> d_taps_plan;
    std::vector<cfloat> d_row, d_response;
};

} // namespace gr::kalmanchan::kernel::ofdm
