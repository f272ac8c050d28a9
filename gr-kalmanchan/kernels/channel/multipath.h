// A tapped delay line with independently fading paths between M x N antennas.
#pragma once

#include "kernels/channel/jakes_process.h"
#include "kernels/channel/passing_train.h"
#include "kernels/core/aligned_vector.h"

#include <cstdint>
#include <optional>
#include <random>
#include <vector>

namespace gr::kalmanchan::kernel {

/// y_r(n) = sum over t and p of gain_{r,t,p}(n) (filter_p * x_t)(n), plus noise. Gains and noise
/// are drawn in fixed blocks, so the output does not depend on how the input is cut up.
class multipath
{
public:
    /// The first path carries the line of sight, if rice_factor is above zero.
    multipath(const std::vector<std::vector<float>>& path_filters,
              const std::vector<double>& path_powers,
              int tx_antennas,
              int rx_antennas,
              double rice_factor,
              uint64_t seed);

    /// In cycles per sample.
    void set_doppler(double doppler);
    void set_noise_variance(double variance);

    /// From the next block on, every gain is the train's in place of a fading one.
    void follow_train(double samp_rate) { d_train.emplace(samp_rate); }

    /// Of the gains at the two ends of each array, from 0 to 0.99. Those between antennas that are
    /// a share s of that apart get its power s^2, as in TS 36.101 annex B.2.3.
    void set_correlation(double tx, double rx);

    /// Gains per sample: [rx antenna][tx antenna][path].
    int gain_count() const { return static_cast<int>(d_processes.size()); }

    /// Unless `gains` is null, it receives the gains of every sample whose number is a multiple of
    /// gain_decimation. Returns how many such samples there were.
    int process(const cfloat* const* inputs,
                cfloat* const* outputs,
                int count,
                cfloat* gains,
                int gain_decimation);

    /// A path's filter without its leading and trailing zeros.
    struct sparse_filter {
        int delay;
        std::vector<float> taps;
    };

private:
    void start_block();
    void correlate_gains();
    void process_piece(const cfloat* const* inputs, cfloat* const* outputs, int from, int count);

    std::vector<sparse_filter> d_filters;
    std::vector<jakes_process> d_processes;
    std::optional<passing_train> d_train;
    bool d_has_line_of_sight;
    std::vector<float> d_mixing; ///< [pair of antennas][pair], lower triangular; empty for none
    double d_doppler = 0;
    std::mt19937_64 d_random;
    float d_noise_variance = 0;
    uint64_t d_time = 0;

    int d_history = 0;
    int d_block_start = 0; ///< of the current block, in d_inputs
    std::vector<planar_vector<float>> d_inputs, d_gains, d_outputs;
    planar_vector<float> d_delayed;
};

} // namespace gr::kalmanchan::kernel
