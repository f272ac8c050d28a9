// What the two ways to equalize a frame share: the frame, and a pass over it.
#pragma once

#include "kernels/ofdm/detector.h"

namespace gr::kalmanchan::kernel::ofdm {

struct report {
    bool tracking = false;
    double snr_db = 0;     ///< of a data element, as a mean over the antennas
    double doppler = 0;    ///< cycles per symbol
    double delay_span = 0; ///< the share of a symbol that the echoes cover
    long frames = 0;
    /// In samples, and in cycles per symbol. Bursts have no spectrum.
    line_spectrum delay_profile, doppler_spectrum;
};

/// A pass tracks the channel and then detects. Both teach the next: the modes, the noise, the ICI.
struct passes {
    using guide = tracker::guide;
    /// Low, so that a first fit takes all that it can and leaves only noise.
    static constexpr float first_noise = 1e-3F;

    passes(const band& carriers, int cp_len, int antennas);

    /// Forgets the noise and the ICI, for a frame that has been amplified.
    void start_afresh();
    /// Over the first `symbols`, or all. See detector::detect for `is_last`.
    void run(guide decisions, int symbols = 0, bool is_last = false);
    float least_noise() const;
    void renew_report(double doppler, double delay_span);
    /// The results for a frame in which nothing was heard.
    void give_nothing();

    int cp_len;
    frame heard; ///< fill it, have it equalized, and read it
    tracker tracked;
    detector detected;
    report found;
};

} // namespace gr::kalmanchan::kernel::ofdm
