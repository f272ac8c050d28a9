// Equalizes OFDM frames by tracking their delay modes with soft decisions, forwards and backwards.
#pragma once

#include "kernels/equalizers/frame_start.h"
#include "kernels/tracking/doppler_selector.h"

namespace gr::kalmanchan::kernel {

/// Each frame is brought to unit level and to a mean delay of zero. So what is learnt from one
/// frame (the modes' shares of the power, the Doppler) holds for the next, whatever its timing.
class ofdm_tracker
{
public:
    struct report {
        bool tracking = false; ///< the last frame showed a channel
        double snr_db = 0;     ///< of the last frame, per carrier
        double doppler = 0;    ///< cycles per symbol
        double delay_span = 0; ///< the share of the symbol that the modes above the noise cover
        long frames = 0;
    };

    ofdm_tracker(carrier_layout layout,
                 const std::vector<cfloat>& constellation,
                 model_ladder ladder);

    /// In place. `taps` is the frequency response one symbol before the frame; null if unknown.
    void equalize(cfloat* frame, int symbols, const cfloat* taps);
    /// The frequency response at the last symbol; zero on unused carriers.
    const std::vector<cfloat>& response() const { return d_response; }
    const report& found() const { return d_found; }

private:
    /// What the forward pass leaves for the backward one, besides its predictions.
    struct step {
        cfloat turn; ///< undoes the phase slips that the pilots have shown
        float noise;
    };

    bool begin(const cfloat* frame, int symbols, const cfloat* taps);
    void choose_powers();
    void forward(const cfloat* frame, int symbols, bool teaches);
    float measure(const cfloat* predicted, const float* uncertainty, cfloat turn, bool last);
    cfloat slip(cfloat pilot_sum);
    void backward(cfloat* frame, int symbols);
    void put_out(cfloat* frame, int index, int age, bool last);
    void learn(int pairs);

    void restart(ar_bank& bank, int& rung, int wanted);
    void update(ar_bank& bank, const cfloat* modes, float variance);
    float channel_error(const float* variances) const;
    cfloat along_first(const cfloat* modes) const;
    bool trusts_pilots() const;
    void load(const cfloat* frame, int index);

    ofdm_carriers d_carriers;
    const carrier_layout& d_layout;
    frame_start d_start;
    int d_size; ///< modes of all tiles
    ar_bank d_bank, d_smoother;
    doppler_selector d_selector;
    int d_rung = -1, d_smoother_rung = -1;

    // Learnt across frames.
    std::vector<float> d_shares;                 ///< [mode]
    double d_usual_noise = 0, d_usual_level = 0; ///< at the input's scale
    float d_pilot_agreement = 1; ///< the share of symbols whose pilots follow on from the last

    // Of this frame.
    float d_level = 1, d_noise = 0, d_first_variance = 0;
    cfloat d_pilot_sum, d_last_pilots;
    std::vector<cfloat> d_first;             ///< the modes of the initial taps
    std::vector<float> d_powers, d_measured; ///< [mode]
    std::vector<step> d_steps;
    std::vector<cfloat> d_predictions;  ///< [symbol][mode][tile]
    std::vector<float> d_uncertainties; ///< [symbol][mode], as shares of the powers

    std::vector<cfloat> d_modes, d_seen, d_seen_before;
    std::vector<float> d_variances, d_scaled;
    std::vector<cfloat> d_response;
    report d_found;
};

} // namespace gr::kalmanchan::kernel
