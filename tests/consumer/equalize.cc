// QPSK through three fading paths, into the chip Kalman equalizer, which is given the true taps.
// It prints the measured error power, and the one that the equalizer expects.
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/kalmanchan/chip_equalizer.h>
#include <gnuradio/kalmanchan/fading_channel.h>
#include <gnuradio/top_block.h>

#include <cstdio>
#include <random>

using namespace gr;

int main()
{
    constexpr int count = 200'000, paths = 3;
    constexpr double rate = 1e6, doppler_hz = 1e3, noise_db = -20;

    std::mt19937 random(1);
    std::vector<gr_complex> sent(count);
    for (gr_complex& chip : sent)
        chip = std::polar(1.0F, static_cast<float>(M_PI / 2 * (random() % 4)));

    // The paths are a sample apart, so their gains are the taps.
    kalmanchan::fading_options options;
    options.noise_db = noise_db;
    const kalmanchan::delay_profile profile{{0, 1 / rate, 2 / rate}, {0, -3, -6}};
    const auto channel = kalmanchan::fading_channel::make(rate, profile, doppler_hz, options);
    const auto equalizer = kalmanchan::chip_kalman_equalizer::make({paths}, /*lag=*/8);
    const float noise_var = std::pow(10, noise_db / 10);
    const auto chips = blocks::vector_sink_c::make();
    const auto variances = blocks::vector_sink_f::make();

    const auto top = make_top_block("equalize");
    top->connect(blocks::vector_source_c::make(sent), 0, channel, 0);
    top->connect(channel, 0, equalizer, 0);
    top->connect(channel, 1, equalizer, 1);
    top->connect(
        blocks::vector_source_f::make(std::vector<float>(count, noise_var)), 0, equalizer, 2);
    top->connect(equalizer, 0, chips, 0);
    top->connect(equalizer, 1, variances, 0);
    top->run();

    const auto found = chips->data();
    const auto expected = variances->data();
    double error = 0, expected_error = 0;
    for (size_t i = kalmanchan::fading_channel::delay; i < found.size(); ++i) {
        error += std::norm(found[i] - sent[i - kalmanchan::fading_channel::delay]);
        expected_error += expected[i];
    }
    std::printf("%zu chips, error %g, expected %g\n",
                found.size(),
                error / found.size(),
                expected_error / found.size());
}
