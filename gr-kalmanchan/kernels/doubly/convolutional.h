// The rate-1/2 convolutional code (133, 171), ended with six zeros.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

namespace gr::kalmanchan::kernel::doubly {

constexpr int code_memory = 6;

/// Writes 2 (count + code_memory) bits.
void convolutional_encode(const uint8_t* bits, int count, uint8_t* coded);

/// The max-log BCJR algorithm. A positive log-likelihood ratio means 0.
class convolutional_decoder
{
public:
    /// `steps` counts the bits and the six zeros.
    explicit convolutional_decoder(int steps);

    /// Replaces the coded bits' ratios with those given the whole block, and decides the bits.
    void decode(float* ratios, uint8_t* bits);

private:
    static constexpr int states = 1 << code_memory, pairs = states / 2;
    using metrics = std::array<float, states>;
    using pair_metrics = std::array<float, pairs>;

    pair_metrics branches(const float* ratios) const;

    std::array<int, pairs> d_outputs{}; ///< of the branch from state i on a zero
    pair_metrics d_first_sign{}, d_second_sign{};
    std::vector<metrics> d_forward;
};

} // namespace gr::kalmanchan::kernel::doubly
