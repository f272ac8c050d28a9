// What the OFDM tracker and its learner tell each other. Python has a dataclass for the model.
#pragma once

#include <gnuradio/kalmanchan/learner.h>
#include <gnuradio/kalmanchan/models.h>

namespace gr::kalmanchan {

/// The channel as the pilots show it, at about unit power. Carriers run from the lowest in use to
/// the highest.
struct pilot_statistics {
    int fft_len = 0, cp_len = 0, carriers = 0, antennas = 0;
    /// [antenna][symbol][carrier]; NaN where there is no usable pilot.
    std::vector<std::complex<float>> measured;
    bool restart = false; ///< the last model no longer fits
};

struct ofdm_model {
    /// E[h(k + d) conj h(k)] across the carriers, for d from 0 to one less than their number.
    std::vector<std::complex<float>> correlation;
    ar_model fading;      ///< of unit power, a step for each symbol; of order 32 at the most
    double noise_var = 0; ///< of a measurement
    /// For reports: the Doppler in cycles per symbol, and the share of a symbol that echoes cover.
    double doppler = 0, delay_span = 0;
    /// For reports, in samples and in cycles per symbol; or empty.
    line_spectrum delay_profile = {}, doppler_spectrum = {};
};

using ofdm_learners = learner_factory<pilot_statistics, ofdm_model>;

} // namespace gr::kalmanchan
