#include "kernels/chip/oversampled_kalman.h"

#include <algorithm>
#include <cmath>

namespace gr::kalmanchan::kernel {

namespace {
constexpr int longest_run = 256;

chip_model with_noise_inputs(chip_model model, int phases, int filter_length)
{
    require(model.rx_antennas % in_range("samples_per_chip", phases, 1, 7) == 0,
            "the model must have samples_per_chip receive antennas for each real one");
    in_range("the length of receive_filter", filter_length, 1, 255 * phases);
    model.tx_antennas = in_range("tx_antennas + rx_antennas * samples_per_chip",
                                 model.tx_antennas + model.rx_antennas,
                                 2,
                                 8);
    model.taps = std::max(model.taps, (filter_length + phases - 2) / phases + 1);
    return model;
}
} // namespace

oversampled_kalman::oversampled_kalman(const chip_model& model,
                                       int samples_per_chip,
                                       std::vector<cfloat> receive_filter,
                                       int lag)
    : chip_equalizer(model), d_phases(samples_per_chip),
      d_receive_filter(std::move(receive_filter)),
      d_filter(with_noise_inputs(model, d_phases, d_receive_filter.size()), lag),
      d_taps(d_filter.model().channel_size()), d_chips(longest_run * d_filter.model().tx_antennas),
      d_variances(d_chips.size())
{
    float energy = 0;
    for (const cfloat tap : d_receive_filter)
        energy += std::norm(tap);
    in_range("the energy of receive_filter", energy, 1e-30, 1e30);
    for (cfloat& tap : d_receive_filter)
        tap /= std::sqrt(energy);
}

void oversampled_kalman::load_channel(const cfloat* taps, float noise_var)
{
    const auto [length, tx, rows, power] = model();
    const int inputs = d_filter.model().tx_antennas, depth = d_filter.model().taps;
    const float amplitude = std::sqrt(std::max(noise_var, 0.0F) / power);
    for (int row = 0; row < rows; ++row) {
        const int antenna = row / d_phases, phase = row % d_phases;
        cfloat* to = &d_taps[row * inputs * depth];
        for (int t = 0; t < tx; ++t)
            for (int l = 0; l < length; ++l)
                to[t * depth + l] = taps[((antenna * tx + t) * length + l) * d_phases + phase];
        // Noise sample (i - l) J + q reaches sample i J + phase through tap l J + phase - q.
        for (int tap = 0; tap < static_cast<int>(d_receive_filter.size()); ++tap) {
            const int l = (tap - phase + d_phases - 1) / d_phases, q = l * d_phases + phase - tap;
            to[(tx + antenna * d_phases + q) * depth + l] = amplitude * d_receive_filter[tap];
        }
    }
}

void oversampled_kalman::process(chip_run run)
{
    const int tx = model().tx_antennas, inputs = d_filter.model().tx_antennas;
    const float no_noise = 0;
    while (run.count > 0) {
        const int count = std::min({run.count, run.hold - run.served, longest_run});
        load_channel(run.taps, *run.noise_var);
        d_filter.process(
            {count, run.samples, d_taps.data(), &no_noise, d_chips.data(), d_variances.data()});
        for (int i = 0; i < count; ++i) {
            std::copy_n(&d_chips[i * inputs], tx, run.chips + i * tx);
            std::copy_n(&d_variances[i * inputs], tx, run.variances + i * tx);
        }
        run.advance(count, model());
    }
}

} // namespace gr::kalmanchan::kernel
