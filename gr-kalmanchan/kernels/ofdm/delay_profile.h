// A burst's delay profile, as far as its first pilots show it.
#pragma once

#include "kernels/core/fft.h"
#include "kernels/ofdm/noise_map.h"

#include <gnuradio/kalmanchan/models.h>

namespace gr::kalmanchan::kernel::ofdm {

/// A periodogram. The fit of lines in Python is sharper, but takes as long as fifty short bursts.
class delay_profile
{
public:
    delay_profile(const band& carriers, int cp_len);

    /// From the pilots of the first `symbols`, for a channel of unit power.
    void measure(const frame& heard, int symbols, const noise_map& noise);
    /// From the channel that a pass has tracked, which has shown every path.
    void sharpen(const frame& tracked);

    /// As in ofdm_model.
    const std::vector<cfloat>& correlation() const { return d_correlation; }
    double span() const { return d_span; }
    /// The clear lines of the last periodogram, at delays in samples.
    void describe(line_spectrum& lines) const;

private:
    void fill_holes(cfloat* values) const;
    cfloat* clear_input();
    void add_periodogram();
    void add_pilots(const frame& heard, int symbol, int antenna, const noise_map& noise);
    int strongest_line() const;

    band d_carriers;
    int d_prefix_lines;
    fft d_transform;
    std::vector<float> d_taper, d_powers, d_sorted;
    std::vector<cfloat> d_correlation;
    double d_span = 0;
    int d_peak = 0, d_reach = 0; ///< in lines: where the echoes may lie
};

} // namespace gr::kalmanchan::kernel::ofdm
