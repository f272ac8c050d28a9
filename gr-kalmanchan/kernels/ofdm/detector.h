// From a tracked frame to symbols: combines antennas, cancels ICI, and measures the noise.
#pragma once

#include "kernels/ofdm/ici_canceller.h"
#include "kernels/ofdm/noise_map.h"
#include "kernels/ofdm/tracker.h"

namespace gr::kalmanchan::kernel::ofdm {

class detector
{
public:
    detector(const band& carriers, int cp_len, int antennas);

    noise_map noise;
    /// The ICI's power over the noise's, at the antenna where that is most; zero if it is left in.
    float ici_to_noise() const;

    /// Forgets what it knew of the ICI, so that the noise includes it.
    void restart();
    /// Before a frame's first pass: nothing has been cancelled yet.
    void begin(frame& heard) const;
    /// After a pass: puts the channel and the results in the frame, and updates the noise.
    /// `fitted_data` says whether the pass made decisions. If it is the frame's first and last,
    /// what only another pass would need is left out.
    void detect(frame& heard, tracker& tracked, bool fitted_data, bool is_last);
    /// The same for the noise alone, from the pilots alone.
    void measure_noise(frame& heard, tracker& tracked);

private:
    void expect_ici(frame& heard, tracker& tracked);
    void cancel_ici(frame& heard, tracker& tracked, int symbol, bool is_last, symbol_view& view);
    misfit check_pilots(const symbol_view& symbol, const frame& heard, int index);
    misfit add_errors(const symbol_view& symbol, const detection& found, bool fitted_data);
    void update_noise();

    int d_width;
    float d_window_share; ///< of a symbol
    ici_canceller d_canceller;
    std::vector<float> d_ici;  ///< [antenna]: its mean power, or zero while it counts as noise
    bool d_leaks = true;       ///< a grid that was made carrier by carrier has no ICI
    float d_against_leaks = 0; ///< the evidence for that, in nats
    std::vector<error_sums> d_sums;
    rows_of<cfloat> d_slopes;
    aligned_vector<cfloat> d_mean;
    aligned_vector<float> d_spread, d_scratch;
};

} // namespace gr::kalmanchan::kernel::ofdm
