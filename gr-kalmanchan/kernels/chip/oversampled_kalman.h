// The oversampled model of the appendix of Nguyen, Zhang and Raghothaman 2005.
#pragma once

#include "kernels/chip/chip_kalman.h"

#include <vector>

namespace gr::kalmanchan::kernel {

/// For J samples per chip, after a receive filter that colours the noise. The white noise before
/// that filter joins the state: each of its J phases is one more transmit antenna, whose channel
/// is the filter, and the samples then have no other noise.
///
/// `model` counts J receive antennas for each real one, and taps in chips. Samples are
/// [chip][antenna][phase], and a channel is [antenna][tx][taps * J], at the sample spacing.
class oversampled_kalman : public chip_equalizer
{
public:
    oversampled_kalman(const chip_model& model,
                       int samples_per_chip,
                       std::vector<cfloat> receive_filter,
                       int lag);

    int delay() const override { return d_filter.delay(); }
    void process(chip_run run) override;

private:
    void load_channel(const cfloat* taps, float noise_var);

    int d_phases;
    std::vector<cfloat> d_receive_filter; ///< of unit energy
    chip_kalman d_filter;
    std::vector<cfloat> d_taps, d_chips;
    std::vector<float> d_variances;
};

} // namespace gr::kalmanchan::kernel
