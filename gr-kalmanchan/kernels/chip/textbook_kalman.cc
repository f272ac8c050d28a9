#include "kernels/chip/textbook_kalman.h"

#include <Eigen/Core>
#include <Eigen/LU>

namespace gr::kalmanchan::kernel {

namespace {
class textbook_kalman : public chip_equalizer
{
    using matrix = Eigen::MatrixXcf;

public:
    explicit textbook_kalman(const chip_model& model) : chip_equalizer(model)
    {
        const int size = in_range("tx_antennas * taps", model.tx_antennas * model.taps, 1, 512);
        d_a = d_q = matrix::Zero(size, size);
        for (int entry = 0; entry < size; ++entry)
            if (entry % model.taps == 0)
                d_q(entry, entry) = model.chip_power;
            else
                d_a(entry, entry - 1) = 1;
        d_a_adjoint = d_a.adjoint();
        d_p = model.chip_power * matrix::Identity(size, size);
        d_x = matrix::Zero(size, 1);
    }

    int delay() const override { return model().taps - 1; }

    void process(chip_run run) override
    {
        const int rx = model().rx_antennas;
        for (; run.count > 0; run.advance(1, model())) {
            const matrix h = Eigen::Map<const matrix>(run.taps, d_x.size(), rx).transpose();
            const matrix h_adjoint = h.adjoint(), y = Eigen::Map<const matrix>(run.samples, rx, 1);
            d_x = d_a * d_x;
            d_p = d_a * d_p * d_a_adjoint + d_q;
            const matrix s = h * d_p * h_adjoint + *run.noise_var * matrix::Identity(rx, rx);
            const matrix k = d_p * h_adjoint * matrix(s.inverse());
            d_x += k * matrix(y - h * d_x);
            d_p -= k * matrix(h * d_p);
            for (int t = 0, oldest = delay(); t < model().tx_antennas;
                 ++t, oldest += model().taps) {
                run.chips[t] = d_x(oldest);
                run.variances[t] = d_p(oldest, oldest).real();
            }
        }
    }

private:
    matrix d_a, d_a_adjoint, d_q, d_p, d_x;
};
} // namespace

std::shared_ptr<chip_equalizer> make_textbook_kalman(const chip_model& model)
{
    return std::make_shared<textbook_kalman>(model);
}

} // namespace gr::kalmanchan::kernel
