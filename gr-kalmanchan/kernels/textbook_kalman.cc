#include "kernels/textbook_kalman.h"

#include <Eigen/Core>

namespace gr::kalmanchan::kernel {

namespace {
class textbook_kalman : public chip_equalizer
{
public:
    explicit textbook_kalman(const chip_model& model) : chip_equalizer(model)
    {
        const int size = in_range("tx_antennas * taps", model.tx_antennas * model.taps, 1, 512);
        d_a = d_q = Eigen::MatrixXcf::Zero(size, size);
        for (int entry = 0; entry < size; ++entry)
            if (entry % model.taps == 0)
                d_q(entry, entry) = model.chip_power;
            else
                d_a(entry, entry - 1) = 1;
        d_a_adjoint = d_a.adjoint();
        d_p = model.chip_power * Eigen::MatrixXcf::Identity(size, size);
        d_x = Eigen::VectorXcf::Zero(size);
    }

    int delay() const override { return model().taps - 1; }

    void process(chip_run run) override
    {
        const auto size = d_x.size();
        for (; run.count > 0; run.advance(1, model())) {
            d_column.noalias() = d_a.lazyProduct(d_x);
            d_x = d_column;
            d_product.noalias() = d_a * d_p;
            d_p.noalias() = d_product * d_a_adjoint;
            d_p += d_q;
            for (int r = 0; r < model().rx_antennas; ++r) {
                d_h = Eigen::Map<const Eigen::VectorXcf>(run.taps + r * size, size).conjugate();
                d_column.noalias() = d_p.lazyProduct(d_h);
                d_gain = d_column / (d_h.dot(d_column).real() + *run.noise_var);
                d_x += d_gain * (run.samples[r] - d_h.dot(d_x));
                d_p.noalias() -= d_gain * d_column.adjoint();
            }
            for (int t = 0, oldest = delay(); t < model().tx_antennas; ++t, oldest += model().taps) {
                run.chips[t] = d_x(oldest);
                run.variances[t] = d_p(oldest, oldest).real();
            }
        }
    }

private:
    Eigen::MatrixXcf d_a, d_a_adjoint, d_q, d_p, d_product;
    Eigen::VectorXcf d_x, d_h, d_column, d_gain;
};
} // namespace

std::shared_ptr<chip_equalizer> make_textbook_kalman(const chip_model& model)
{
    return std::make_shared<textbook_kalman>(model);
}

} // namespace gr::kalmanchan::kernel
