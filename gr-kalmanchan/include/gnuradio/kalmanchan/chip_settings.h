// How the chip equalizers work. The equations are those of Nguyen, Zhang and Raghothaman 2005.
#pragma once

#include <complex>
#include <optional>
#include <vector>

namespace gr::kalmanchan {

/// The paper's f = ls/lt: after the first period, the covariance and the gain are updated on the
/// first `updates` chips of every `period` and held on the others.
struct update_schedule {
    int period = 1;
    int updates = 1;
    /// Resumes the updates when the innovations outgrow what the held gain was made for.
    bool refresh = true;
};

/// A linear filter on the samples from `ahead - order` to `ahead` after a chip's own.
struct fir_settings {
    /// What is taken for the covariance of those samples.
    enum class covariance {
        rake,      ///< the identity, with a finger on every tap
        block,     ///< the sample covariance of the block (57)
        exact,     ///< from the channel and the noise at the block's middle
        recursive, ///< an exponential average (58)
        swrls,     ///< the sample covariance of a block's length of windows around the chip (60)
    };

    covariance method = covariance::exact;
    /// By default 15, or 10 with several receive antennas, or 6 more than a longer channel has
    /// taps.
    std::optional<int> order{};
    std::optional<int> ahead{}; ///< by default, half the order
    std::optional<int> block{}; ///< chips; by default 256, but 128 for exact and 32 for rake
    double forgetting = 0.98;   ///< per chip, of the recursive average
};

/// What the symbol Kalman filter knows of the chips.
struct spreading {
    int factor = 32;
    /// [code][chip]: those in use, each times its relative amplitude. Without them the chips are
    /// taken as white.
    std::vector<std::complex<double>> codes{};
    /// One period of the chips of magnitude 1 that multiply the codes, in whole symbols; or none.
    std::vector<std::complex<float>> scrambler{};
};

} // namespace gr::kalmanchan
