// An AR model's autocorrelation at any lag.
#pragma once

#include "kernels/core/common.h"

#include <gnuradio/kalmanchan/models.h>

namespace gr::kalmanchan::kernel {

/// The first `count` lags, times `gain`. Beyond the order, the Yule-Walker recursion continues
/// them.
inline void autocorrelation_of(const ar_model& model, double gain, int count, cdouble* lags)
{
    const int order = model.coefficients.size();
    for (int lag = 0; lag < count; ++lag) {
        lags[lag] = lag < order ? model.autocorrelation[lag] * gain : 0;
        for (int k = 0; lag >= order && k < order; ++k)
            lags[lag] += model.coefficients[k] * lags[lag - 1 - k];
    }
}

} // namespace gr::kalmanchan::kernel
