// What every OFDM block reports of its equalizer.
#pragma once

#include "kernels/ofdm/passes.h"
#include "lib/stream/latest_report.h"

namespace gr::kalmanchan {

class ofdm_report : public latest_report
{
protected:
    pmt::pmt_t renew_report(const kernel::ofdm::report& latest, std::vector<own_figure> own = {})
    {
        findings found;
        found.tracking = latest.tracking;
        found.snr_db = latest.snr_db;
        own.insert(own.end(),
                   {{"doppler", latest.doppler},
                    {"delay_span", latest.delay_span},
                    {"frames", latest.frames}});
        return latest_report::renew_report(found, own);
    }
};

} // namespace gr::kalmanchan
