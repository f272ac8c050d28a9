#include "kernels/core/common.h"

#include <gnuradio/kalmanchan/models.h>

namespace gr::kalmanchan {

/// By Levinson's recursion.
ar_model fit_ar_model(std::vector<kernel::cdouble> lags, double white_floor)
{
    kernel::require(lags.size() >= 2 && lags[0].real() > 0,
                    "lags must be two or more numbers, the first above zero");
    lags[0] = lags[0].real() * (1 + white_floor);
    ar_model model{{}, lags[0].real(), lags};
    for (size_t order = 1; order < lags.size(); ++order) {
        const std::vector<kernel::cdouble> lower = model.coefficients;
        kernel::cdouble reflection = lags[order];
        for (size_t k = 0; k < lower.size(); ++k)
            reflection -= lower[k] * lags[order - 1 - k];
        reflection /= model.drive_variance;
        for (size_t k = 0; k < lower.size(); ++k)
            model.coefficients[k] -= reflection * std::conj(lower[lower.size() - 1 - k]);
        model.coefficients.push_back(reflection);
        model.drive_variance *= 1 - std::norm(reflection);
        kernel::require(model.drive_variance > 0,
                        "lags must be the autocorrelation of some process");
    }
    return model;
}

} // namespace gr::kalmanchan
