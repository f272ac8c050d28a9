// Turns an equalizer that works on whole blocks into one that takes any run of chips.
#pragma once

#include "kernels/chip/chip_equalizer.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace gr::kalmanchan::kernel {

class block_equalizer : public chip_equalizer
{
public:
    int delay() const override { return d_block - 1 + d_late; }

    void start_over() override { d_filled = d_missing; }

    void process(chip_run run) override
    {
        const int tx = model().tx_antennas;
        while (run.count > 0) {
            const int count = std::min({run.count, run.hold - run.served, d_block - d_filled});
            take(run, count);
            // A block's first output leaves with its last sample.
            const int ready = std::min(count, d_block - 1 - d_filled) * tx;
            std::copy_n(d_chips.data() + (d_filled + 1) * tx, ready, run.chips);
            std::copy_n(d_variances.data() + (d_filled + 1) * tx, ready, run.variances);
            d_filled += count;
            if (d_filled == d_block) {
                finish_block();
                std::copy_n(d_chips.data(), tx, run.chips + ready);
                std::copy_n(d_variances.data(), tx, run.variances + ready);
            }
            run.advance(count, model());
        }
    }

protected:
    /// Each block of `block` samples gives the chips sent `late` earlier, and may look back over
    /// `history` more samples and channels. The first block lacks `missing` samples.
    block_equalizer(const chip_model& model, int block, int late, int history, int missing = 0)
        : chip_equalizer(model), d_block(block), d_late(late), d_history(history),
          d_missing(missing), d_filled(missing), d_samples((history + block) * model.rx_antennas),
          d_taps(in_range("the number of taps kept, over all chips of a block,",
                          long{history + block} * model.channel_size(),
                          1,
                          1 << 24)),
          d_noise(history + block, 1), d_chips(block * model.tx_antennas),
          d_variances(d_chips.size(), model.chip_power)
    {
    }

    virtual void equalize_block(cfloat* chips, float* variances) = 0;

    int block() const { return d_block; }
    int late() const { return d_late; }
    /// Times count from the block's first sample. Every value is finite.
    const cfloat* samples_at(int time) const
    {
        return &d_samples[(d_history + time) * model().rx_antennas];
    }
    const cfloat* taps_at(int time) const
    {
        return &d_taps[(d_history + time) * model().channel_size()];
    }
    float noise_at(int time) const { return d_noise[d_history + time]; }

    static bool usable(double power) { return power < 1e36; }

private:
    /// The chips share one channel.
    void take(const chip_run& run, int count)
    {
        const int rx = model().rx_antennas, size = model().channel_size(),
                  at = d_history + d_filled;
        for (int i = 0; i < count * rx; ++i)
            d_samples[at * rx + i] = usable(std::norm(run.samples[i])) ? run.samples[i] : 0;
        float energy = 0;
        for (int i = 0; i < size; ++i)
            energy += std::norm(run.taps[i]);
        const bool known = usable(energy + *run.noise_var);
        for (int i = at; i < at + count; ++i)
            std::copy_n(known ? run.taps : zeros(), size, &d_taps[i * size]);
        const float least = 1e-5F * model().chip_power * energy / rx + 1e-32F;
        std::fill_n(&d_noise[at], count, known ? std::max(*run.noise_var, least) : 1);
    }

    void finish_block()
    {
        equalize_block(d_chips.data(), d_variances.data());
        keep_history(d_samples);
        keep_history(d_taps);
        keep_history(d_noise);
        d_filled = 0;
    }

    template <typename T>
    void keep_history(std::vector<T>& values) const
    {
        const auto dropped = values.size() / (d_history + d_block) * d_block;
        std::copy(values.begin() + dropped, values.end(), values.begin());
    }

    int d_block, d_late, d_history, d_missing, d_filled;
    std::vector<cfloat> d_samples, d_taps;
    std::vector<float> d_noise;
    std::vector<cfloat> d_chips;
    std::vector<float> d_variances;
};

} // namespace gr::kalmanchan::kernel
