// What the equalizers share that are given a channel and estimate the chips sent through it:
//     y_r(i) = sum_t sum_l h_{r,t,l}(i) x_t(i - l) + v_r(i).
// A chip is any white symbol at the rate of the taps. The sample phases of an oversampled signal
// count as receive antennas.
#pragma once

#include "kernels/core/common.h"

#include <climits>
#include <vector>

namespace gr::kalmanchan::kernel {

struct chip_model {
    int taps = 1;
    int tx_antennas = 1;
    int rx_antennas = 1;
    float chip_power = 1; ///< per transmit antenna

    int channel_size() const { return rx_antennas * tx_antennas * taps; }

    const chip_model& checked() const
    {
        in_range("the number of taps", taps, 1, 256);
        in_range("tx_antennas", tx_antennas, 1, 8);
        in_range("rx_antennas", rx_antennas, 1, 16);
        in_range("chip_power", chip_power, 1e-20, 1e20);
        return *this;
    }
};

/// A run of chips. Each channel, with its noise variance, serves `hold` chips in a row.
struct chip_run {
    int count;
    const cfloat* samples;  ///< [chip][rx]
    const cfloat* taps;     ///< [channel][rx][tx][tap]
    const float* noise_var; ///< [channel]
    cfloat* chips;          ///< out [chip][tx]: shrunk by 1 - variance / chip_power
    float* variances;       ///< out [chip][tx]: of the errors
    int hold = INT_MAX;
    int served = 0; ///< chips that the first channel has had before this run

    /// Drops the first `done` chips.
    void advance(int done, const chip_model& model)
    {
        const long channels = (long{served} + done) / hold;
        served = (long{served} + done) % hold;
        count -= done;
        samples += done * model.rx_antennas;
        taps += channels * model.channel_size();
        noise_var += channels;
        chips += done * model.tx_antennas;
        variances += done * model.tx_antennas;
    }
};

/// Gives one output for each input, delay() chips late, however the input is cut into runs. A
/// sample, channel or noise variance that is not finite counts as not observed.
class chip_equalizer
{
public:
    explicit chip_equalizer(const chip_model& model)
        : d_model(model.checked()), d_zeros(model.channel_size())
    {
    }
    virtual ~chip_equalizer() = default;

    const chip_model& model() const { return d_model; }
    virtual int delay() const = 0;
    virtual void process(chip_run run) = 0;

    /// Begins another stream, whose first delay() outputs still belong to the old one.
    virtual void start_over() {}

    /// Ends a stream: gives the delay() chips that are still inside.
    virtual void flush(cfloat* chips, float* variances)
    {
        const float noise_var = 1;
        for (int i = 0, at = 0; i < delay(); ++i, at += d_model.tx_antennas)
            process({1, zeros(), zeros(), &noise_var, chips + at, variances + at});
    }

protected:
    /// As many as a channel has taps.
    const cfloat* zeros() const { return d_zeros.data(); }

private:
    chip_model d_model;
    std::vector<cfloat> d_zeros;
};

} // namespace gr::kalmanchan::kernel
