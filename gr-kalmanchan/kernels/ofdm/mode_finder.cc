#include "kernels/ofdm/mode_finder.h"

#include <Eigen/Eigenvalues>

#include <algorithm>

namespace gr::kalmanchan::kernel::ofdm {
namespace {

/// The factor has a few more columns than there are modes.
constexpr int most_columns = mode_basis::max_modes + 8;

/// Cholesky's factor with pivots: columns L whose L L^H leaves a trace of under `rest`. It stops at
/// the matrix's rank, so the eigenproblem that follows is small. `column(j)` is that of the matrix.
template <typename Column>
Eigen::MatrixXcd low_rank_factor(Eigen::VectorXd diagonal, const Column& column, double rest)
{
    const Eigen::Index size = diagonal.size();
    Eigen::MatrixXcd factor(size, std::min<Eigen::Index>(size, most_columns));
    Eigen::Index rank = 0;
    for (; rank < factor.cols() && (rank == 0 || diagonal.sum() > rest); ++rank) {
        Eigen::Index pivot = 0;
        const double largest = std::max(diagonal.maxCoeff(&pivot), 1e-30);
        factor.col(rank) =
            (column(pivot) - factor.leftCols(rank) * factor.row(pivot).head(rank).adjoint()) /
            std::sqrt(largest);
        diagonal = (diagonal - factor.col(rank).cwiseAbs2()).cwiseMax(0);
    }
    return factor.leftCols(rank);
}

/// Orthogonal columns with the same L L^H, less those that have under `least` energy.
Eigen::MatrixXcf strong_columns(const Eigen::MatrixXcd& factor, double least)
{
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXcd> solved(factor.adjoint() * factor);
    const auto count = std::max<Eigen::Index>((solved.eigenvalues().array() > least).count(), 1);
    return (factor * solved.eigenvectors().rightCols(count).rowwise().reverse()).cast<cfloat>();
}

} // namespace

bool modes_of_correlation(const cfloat* correlation, int width, float weakest, mode_basis& found)
{
    Eigen::VectorXcd lags(2 * width - 1);
    for (int d = 0; d < width; ++d) {
        lags[width - 1 - d] = std::conj(correlation[d]);
        lags[width - 1 + d] = correlation[d];
    }
    const double least = static_cast<double>(weakest) * width;
    const Eigen::MatrixXcd factor = low_rank_factor(
        Eigen::VectorXd::Constant(width, correlation[0].real()),
        [&](Eigen::Index j) { return lags.segment(width - 1 - j, width); },
        least);
    if (factor.cols() == most_columns)
        return false;
    const Eigen::MatrixXcf modes = strong_columns(factor, least);
    if (modes.cols() > mode_basis::max_modes)
        return false;
    found.assign(modes.data(), modes.cols(), width);
    return true;
}

void modes_of_moments(const std::vector<cfloat>& moments, float weakest, mode_basis& basis)
{
    const int modes = basis.modes(), width = basis.width();
    Eigen::VectorXd sizes(modes);
    for (int mode = 0; mode < modes; ++mode)
        sizes[mode] = std::sqrt(basis.power(mode) + 1e-30);
    using by_rows = Eigen::Matrix<cfloat, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
    const Eigen::MatrixXcd covariance =
        sizes.asDiagonal() *
        Eigen::Map<const by_rows>(moments.data(), modes, modes).cast<cdouble>() *
        sizes.asDiagonal();
    const Eigen::MatrixXcd factor = low_rank_factor(
        covariance.diagonal().real(), [&](Eigen::Index j) { return covariance.col(j); }, weakest);
    const Eigen::MatrixXcf mixes =
        sizes.cwiseInverse().cast<float>().asDiagonal() * strong_columns(factor, weakest);

    const int count = mixes.cols();
    std::vector<cfloat> responses(static_cast<size_t>(count) * width + max_lanes);
    basis.expand(mixes.data(), {count, 1, modes, width}, responses.data());
    basis.assign(responses.data(), count, width);
}

} // namespace gr::kalmanchan::kernel::ofdm
