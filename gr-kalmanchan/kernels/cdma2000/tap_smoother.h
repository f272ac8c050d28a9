// One pass's view of the channel: its learner, and the Kalman smoothers that run on its model.
#pragma once

#include "kernels/cdma2000/sounding.h"
#include "kernels/tracking/ar_bank.h"

#include <gnuradio/kalmanchan/cdma2000_settings.h>

namespace gr::kalmanchan::kernel::cdma2000 {

/// Taps over a stretch of steps. A link is a pair of antennas, [rx][tx].
struct channel_estimate {
    std::vector<cfloat> taps; ///< [step][link][search_taps]: the means over each step
    int first = 0, span = 0;  ///< outside these taps, they are zero
    std::vector<cfloat> held; ///< [part][link][tap of the span], for every held_chips
    std::vector<float> error; ///< [step]: what the taps' errors add to a sample's noise
};

class tap_smoother
{
public:
    /// The steps of a stretch that have not been learnt from.
    struct new_steps {
        int first, count;
    };

    tap_smoother(int links, const cdma2000_learner& make_learner);

    /// Takes [step][link][search_taps], of two or more steps. A NaN variance marks a value that
    /// was not measured.
    void smooth(const std::vector<cfloat>& measured,
                const std::vector<float>& variances,
                new_steps fresh,
                channel_estimate& channel);
    /// Tells the learner at its next call.
    void start_over() { d_statistics.restart = true; }

    /// These three hold after smooth().
    const fading_model& model() const { return d_model; }
    /// The mean over the links, by delay.
    const std::vector<double>& profile() const { return d_profile; }
    /// Whether the channel is stronger than half the noise of one tap's measurement.
    bool stands_out() const { return d_stands_out; }

private:
    void learn(const std::vector<cfloat>& measured,
               const std::vector<float>& variances,
               new_steps fresh);
    void adopt(fading_model model);
    void interpolate(channel_estimate& channel) const;

    int d_links;
    std::unique_ptr<learner<tap_statistics, fading_model>> d_learner;
    tap_statistics d_statistics;
    fading_model d_model;
    std::vector<double> d_profile;
    bool d_stands_out = false;
    std::vector<int> d_tracked; ///< the modes that have a smoother
    std::optional<ar_bank> d_bank;
    std::vector<cfloat> d_values;
    std::vector<float> d_variances;
};

} // namespace gr::kalmanchan::kernel::cdma2000
