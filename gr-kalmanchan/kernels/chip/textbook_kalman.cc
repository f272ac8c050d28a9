#include "kernels/chip/textbook_kalman.h"

#include <Eigen/Core>

#include <algorithm>
#include <complex>

namespace gr::kalmanchan::kernel {

namespace {
class textbook_kalman : public chip_equalizer
{
public:
    explicit textbook_kalman(const chip_model& model) : chip_equalizer(model)
    {
        const int size = in_range("tx_antennas * taps", model.tx_antennas * model.taps, 1, 512);
        d_p = d_shifted = model.chip_power * Eigen::MatrixXcf::Identity(size, size);
        d_x = d_gain = d_spread = d_h_conjugate = Eigen::VectorXcf::Zero(size);
    }

    int delay() const override { return model().taps - 1; }

    void process(chip_run run) override
    {
        for (; run.count > 0; run.advance(1, model())) {
            predict();
            for (int r = 0; r < model().rx_antennas; ++r)
                update(run.taps + r * d_x.size(), run.samples[r], *run.noise_var);
            for (int t = 0, oldest = delay(); t < model().tx_antennas;
                 ++t, oldest += model().taps) {
                run.chips[t] = d_x(oldest);
                run.variances[t] = d_p(oldest, oldest).real();
            }
        }
    }

private:
    // x = A x and P = A P A' + Q, where A shifts each antenna's chips along.
    void predict()
    {
        const auto kept = d_x.size() - 1;
        std::copy_backward(d_x.data(), d_x.data() + kept, d_x.data() + d_x.size());
        d_shifted.bottomRightCorner(kept, kept) = d_p.topLeftCorner(kept, kept);
        d_p.swap(d_shifted);
        for (int newest = 0; newest <= kept; newest += model().taps) {
            d_x(newest) = 0;
            d_p.row(newest).setZero();
            d_p.col(newest).setZero();
            d_p(newest, newest) = model().chip_power;
        }
    }

    // The antennas' noise is independent, so they are taken one by one, with no inverse.
    void update(const std::complex<float>* taps, std::complex<float> sample, float noise_var)
    {
        d_h_conjugate = Eigen::Map<const Eigen::VectorXcf>(taps, d_x.size()).conjugate();
        d_spread.noalias() = d_p * d_h_conjugate;
        d_gain = d_spread / (d_h_conjugate.dot(d_spread).real() + noise_var);
        d_x += d_gain * (sample - d_h_conjugate.dot(d_x));
        d_p.noalias() -= d_gain * d_spread.adjoint();
    }

    Eigen::MatrixXcf d_p, d_shifted;
    Eigen::VectorXcf d_x, d_gain, d_spread, d_h_conjugate;
};
} // namespace

std::shared_ptr<chip_equalizer> make_textbook_kalman(const chip_model& model)
{
    return std::make_shared<textbook_kalman>(model);
}

} // namespace gr::kalmanchan::kernel
