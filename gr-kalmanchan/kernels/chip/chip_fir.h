// The FIR equalizers that Nguyen, Zhang and Raghothaman 2005 compare the Kalman filter with.
#pragma once

#include "kernels/chip/block_equalizer.h"

#include <gnuradio/kalmanchan/chip_settings.h>

#include <vector>

namespace gr::kalmanchan::kernel {

/// Chip i is w^H times the window y(i + ahead - order) .. y(i + ahead), with w = R^-1 r and r the
/// channel's response to that chip. The methods differ in their R.
///
/// It has its own Cholesky factor: at most of the usual orders, Eigen's makes the block methods a
/// fifth to a half slower.
class chip_fir : public block_equalizer
{
public:
    using method = fir_settings::covariance;

    chip_fir(const chip_model& model, const fir_settings& settings);

private:
    using matrix = std::vector<cdouble>; ///< by rows

    struct sizes {
        sizes(const chip_model& model, const fir_settings& settings);
        int order, ahead, block, late;
    };
    chip_fir(const chip_model& model, const fir_settings& settings, sizes size);

    void equalize_block(cfloat* chips, float* variances) override;
    void filter_block(cfloat* chips, float* variances);
    void filter_recursively(cfloat* chips, float* variances);

    /// For a chip of the block being written.
    const cfloat* window(int chip) const { return samples_at(chip - late() + d_ahead - d_order); }
    void load_responses(int chip);
    void load_exact_covariance(int chip);
    void load_sample_covariance(int first_chip);
    void factor();
    void solve(cdouble* values) const;
    void invert();
    void update_inverse(const cfloat* y, double weight, double kept);
    void
    calibrate(int antenna, int chip, double own_share, int count, cfloat* chips, float* variances);

    method d_method;
    int d_order, d_ahead, d_size;
    double d_forgetting;
    matrix d_covariance, d_factor, d_inverse;
    matrix d_responses; ///< [tx][window]
    std::vector<cdouble> d_weights, d_gamma;
};

} // namespace gr::kalmanchan::kernel
