// The soft decision on one bit.
#pragma once

#include <cmath>

namespace gr::kalmanchan::kernel {

/// The mean of a bit's sign, tanh(ratio / 2) of its log-likelihood ratio, by arithmetic that
/// vectorizes. The odds exp(-|ratio|) are the 16th power of a cubic's inverse, so the small doubt
/// of a sure bit is right too. The two small terms keep every step finite and normal.
inline float mean_sign(float ratio)
{
    const float size = std::abs(ratio), x = size / (16 + 1e-3F * size);
    float odds = 1 / (1 + x * (1 + x * (0.5F + x / 6))) + 0.01F * x / (10 + x);
    for (int i = 0; i < 4; ++i)
        odds *= odds;
    return std::copysign((1 - odds) / (1 + odds), ratio);
}

} // namespace gr::kalmanchan::kernel
