// The carriers and pilots as GNU Radio's own OFDM blocks take them.
#pragma once

#include "kernels/ofdm/pattern.h"

#include <gnuradio/kalmanchan/ofdm_settings.h>

#include <map>

namespace gr::kalmanchan::kernel::ofdm {

class carrier_lists
{
public:
    /// With no occupied carriers, all are. `also_used` are symbols by FFT bin, such as sync words,
    /// whose carriers the band must cover as well.
    carrier_lists(int fft_len,
                  ofdm_carriers given,
                  const std::vector<std::vector<cfloat>>& also_used = {});

    const band& carriers() const { return d_carriers; }
    /// FFT bins with DC in the middle, in the order in which data fill them.
    const std::vector<int>& data_bins(int symbol) const;
    /// [bin]: the pilots, NaN for the first `data` of the data, and zeros.
    std::vector<cfloat> elements(int symbol, size_t data = max_fft_len) const;
    /// Valid for as long as this is. See symbol_plan for `scale`.
    const symbol_plan& plan(int symbol, float scale);

private:
    ofdm_carriers d_bins;
    band d_carriers;
    long d_period;
    std::map<std::pair<long, float>, symbol_plan> d_plans;
};

} // namespace gr::kalmanchan::kernel::ofdm
