// Guesses symbols and their carrier from the samples alone.
#pragma once

#include "kernels/core/fft.h"
#include "kernels/single_carrier/channel_fit.h"
#include "kernels/single_carrier/frame_plan.h"
#include "kernels/single_carrier/hermitian_solver.h"

namespace gr::kalmanchan::kernel {

/// A linear equalizer is solved for the least kurtosis on a block (the fixed point of Shalvi and
/// Weinstein's iteration), from several starts. The output's power `symmetry` then has a line at
/// that multiple of the carrier. The guess is right but for a turn under which the constellation is
/// the same.
class blind_search
{
public:
    blind_search(const frame_plan& plan, int phases, int length, double most_omega);

    /// In symbols.
    int block() const { return d_block; }
    /// The rows that it reads.
    int extent() const { return d_block + d_span; }

    /// Returns whether it has a guess.
    bool search(const frame_plan& plan, const sample_rows& samples, long row);
    /// Whether the last search's line was strong, but beyond the range.
    bool is_out_of_range() const;
    /// Of `count` symbols from the block's `first` on.
    channel_guess guess(const frame_plan& plan, int first, int count, cfloat* symbols);

private:
    struct carrier_line {
        float strength = 0; ///< over the spectrum's mean
        double omega = 0;
        cfloat amplitude;
    };

    planar_place input(int tap);
    void prepare();
    void equalize(int start);
    carrier_line find_line(int symmetry);
    bool is_a_tone();
    int main_delay();

    int d_phases, d_stride, d_length, d_span, d_block, d_pitch;
    double d_most_omega;
    long d_row = 0; ///< of the main path of the block's first symbol
    planar_vector<float> d_samples, d_output, d_best;
    hermitian_solver d_system;
    std::vector<cfloat> d_pulls, d_weights;
    fft d_fft;
    carrier_line d_line;
};

} // namespace gr::kalmanchan::kernel
