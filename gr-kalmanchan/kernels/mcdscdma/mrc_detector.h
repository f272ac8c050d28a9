// Symbol-by-symbol maximal-ratio combining (Jamoos et al., eq. 12), whose decisions drive the
// channel predictors.
#pragma once

#include "kernels/mcdscdma/detection.h"
#include "kernels/mcdscdma/kalman_predictor.h"

namespace gr::kalmanchan::kernel::mcdscdma {

class mrc_detector
{
public:
    explicit mrc_detector(int carriers);

    int carriers() const { return d_channel.size(); }

    /// Forgets the channel, and keeps the last symbol.
    void reset();

    /// The channel is given, as [count][carrier].
    void detect_given(const detection& run, const cfloat* channel);

    /// The channel is predicted by h += step (b y - h).
    void detect_lms(const detection& run, double step);

    /// Gives every carrier a copy of this predictor, for detect_kalman.
    void set_predictor(const kalman_predictor& predictor);
    int order() const { return d_predictors.at(0).parameters().order(); }
    /// `parameters` gets [count][carrier][order + 1], as ar_parameter_filter writes them.
    void
    detect_kalman(const detection& run, double power, double noise_variance, cfloat* parameters);

private:
    /// Decides symbol n with the channel in d_channel, and writes its results.
    void decide(const detection& run, int n);

    std::vector<cdouble> d_channel;
    std::vector<kalman_predictor> d_predictors;
    innovation_meter d_innovations;
    float d_last_symbol = 1;
    double d_last_distance = HUGE_VAL;
};

} // namespace gr::kalmanchan::kernel::mcdscdma
