#include "kernels/equalizers/slepian.h"

#include "kernels/core/common.h"

#include <Eigen/QR>

#include <cmath>

namespace gr::kalmanchan::kernel {
namespace {

constexpr int bisections = 60;        ///< more than a double has bits
constexpr double least_pivot = 1e-60; ///< stands for a zero, and its square's inverse is finite

/// The symmetric tridiagonal matrix that commutes with the concentration problem, negated so that
/// the wanted eigenvalues are its lowest. Only a few are wanted of what may be thousands, which
/// rules out Eigen's solver.
class commuting_matrix
{
public:
    commuting_matrix(int length, double half_width) : d_diagonal(length), d_beside(length + 1)
    {
        for (int n = 0; n < length; ++n) {
            d_diagonal[n] = -std::pow((length - 1) / 2.0 - n, 2) * std::cos(2 * pi * half_width);
            d_beside[n] = -0.5 * n * (length - n);
        }
    }

    /// By bisection: as many eigenvalues lie below a shift as it leaves negative pivots.
    double eigenvalue(int index) const
    {
        double high = std::pow(d_diagonal.size(), 2), low = -high;
        for (int step = 0; step < bisections; ++step) {
            const double middle = (low + high) / 2;
            ((pivots(middle).array() < 0).count() > index ? high : low) = middle;
        }
        return low;
    }

    /// Outwards from its largest entry, where the factorizations from both ends meet best.
    Eigen::VectorXd eigenvector(double value) const
    {
        // The matrix is the same from its other end.
        const Eigen::VectorXd down = pivots(value), up = down.reverse();
        Eigen::Index start = 0;
        (down + up - (d_diagonal.array() - value).matrix()).cwiseAbs().minCoeff(&start);
        Eigen::VectorXd vector = Eigen::VectorXd::Ones(down.size());
        for (Eigen::Index n = start - 1; n >= 0; --n)
            vector[n] = -d_beside[n + 1] * vector[n + 1] / down[n];
        for (Eigen::Index n = start + 1; n < vector.size(); ++n)
            vector[n] = -d_beside[n] * vector[n - 1] / up[n];
        return vector.normalized();
    }

private:
    Eigen::VectorXd pivots(double shift) const
    {
        Eigen::VectorXd found(d_diagonal.size());
        double last = 1;
        for (Eigen::Index n = 0; n < found.size(); ++n) {
            last = d_diagonal[n] - shift - d_beside[n] * d_beside[n] / last;
            found[n] = last = std::abs(last) < least_pivot ? least_pivot : last;
        }
        return found;
    }

    Eigen::VectorXd d_diagonal;
    std::vector<double> d_beside; ///< [n] joins rows n - 1 and n
};

} // namespace

std::vector<double> slepian_on(const std::vector<int>& places, double half_width)
{
    const commuting_matrix matrix(places.back() + 1, half_width);
    const int count = places.size();
    Eigen::MatrixXd sampled(count, count);
    for (int index = 0; index < count; ++index) {
        const Eigen::VectorXd sequence = matrix.eigenvector(matrix.eigenvalue(index));
        for (int place = 0; place < count; ++place)
            sampled(place, index) = sequence[places[place]];
    }
    const Eigen::MatrixXd orthonormal = sampled.householderQr().householderQ();
    return {orthonormal.data(), orthonormal.data() + orthonormal.size()};
}

} // namespace gr::kalmanchan::kernel
