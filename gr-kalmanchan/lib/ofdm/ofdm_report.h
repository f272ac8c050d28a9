// What every OFDM block reports of its equalizer.
#pragma once

#include "kernels/ofdm/passes.h"
#include "lib/stream/latest_report.h"

namespace gr::kalmanchan {

class ofdm_report : public latest_report
{
protected:
    /// Without a symbol rate, it reports nothing in hertz or seconds. `symbol_len` has the prefix.
    explicit ofdm_report(double symbol_rate_hz = 0, double symbol_len = 0)
        : d_symbol_rate_hz(symbol_rate_hz), d_samp_rate(symbol_rate_hz * symbol_len)
    {
    }

    pmt::pmt_t renew_report(const kernel::ofdm::report& latest, std::vector<own_figure> own = {})
    {
        findings found;
        found.tracking = latest.tracking;
        found.snr_db = latest.snr_db;
        if (d_symbol_rate_hz > 0)
            found.doppler_hz = latest.doppler * d_symbol_rate_hz;
        const pmt::pmt_t profile = d_samp_rate > 0
                                       ? described(latest.delay_profile, "s", 1 / d_samp_rate)
                                       : described(latest.delay_profile, "samples");
        const pmt::pmt_t spectrum = d_symbol_rate_hz > 0
                                        ? described(latest.doppler_spectrum, "Hz", d_symbol_rate_hz)
                                        : described(latest.doppler_spectrum, "cycles/symbol");
        own.insert(own.end(),
                   {{"doppler", latest.doppler},
                    {"delay_span", latest.delay_span},
                    {"frames", latest.frames},
                    {"delay_profile", profile},
                    {"doppler_spectrum", spectrum}});
        return latest_report::renew_report(found, own);
    }

private:
    double d_symbol_rate_hz, d_samp_rate;
};

} // namespace gr::kalmanchan
