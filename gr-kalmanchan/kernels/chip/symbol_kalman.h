// The symbol Kalman filter of Nguyen, Zhang and Raghothaman 2005, section 2.2.
#pragma once

#include "kernels/chip/block_equalizer.h"
#include "kernels/core/aligned_vector.h"

#include <gnuradio/kalmanchan/chip_settings.h>

#include <vector>

namespace gr::kalmanchan::kernel {

/// One step takes in a whole symbol of chips, whose covariance C Rss C^H can then tell the filter
/// which spreading codes are in use. The state is that symbol and the taps - 1 + lag chips before
/// it; a symbol's worth of the oldest are the output. The first sample starts a symbol.
class symbol_kalman : public block_equalizer
{
public:
    symbol_kalman(const chip_model& model, const spreading& known, int lag);

    void start_over() override;

    /// Entry time * tx_antennas + antenna, oldest first. Row `size` holds the conjugate mean.
    struct state {
        int size = 0, pitch = 0;
        planar_vector<float> covariance; ///< [column][row]
        planar_vector<float> cross;      ///< scratch [row]
    };

private:
    void equalize_block(cfloat* chips, float* variances) override;
    void restart();
    void predict();

    std::vector<cfloat> d_code_covariance; ///< Rss over chip_power, [chip][chip] of one symbol
    std::vector<cfloat> d_scrambler;
    size_t d_position = 0; ///< in the scrambler
    state d_state;
};

} // namespace gr::kalmanchan::kernel
