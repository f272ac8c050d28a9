#pragma once

#include <gnuradio/kalmanchan/api.h>

#include <pmt/pmt.h>

#include <optional>

namespace gr::kalmanchan {

/// What a receiver has learnt of its channel. What it has not measured is left empty.
struct findings {
    std::optional<bool> tracking;            ///< a channel stands out of the noise and is followed
    std::optional<double> snr_db;            ///< as the link defines it
    std::optional<double> doppler_hz;        ///< of a Jakes spectrum as wide as the channel's
    std::optional<double> doppler_offset_hz; ///< the centre of that spectrum
    std::optional<double> delay_spread_s;    ///< RMS
};

/// A dictionary of the fields that are not empty.
KALMANCHAN_API pmt::pmt_t to_pmt(const findings& found);

/// What learns its channel. Both calls are safe while a flowgraph runs.
class KALMANCHAN_API reporter
{
public:
    virtual ~reporter() = default;

    virtual findings found() const = 0;
    /// A dictionary of the findings and of this receiver's own figures, as on its port "status".
    /// Where they are learnt, delay_profile and doppler_spectrum are dictionaries in it, of places,
    /// powers (shares of the whole) and the places' unit.
    virtual pmt::pmt_t status() const = 0;
};

} // namespace gr::kalmanchan
