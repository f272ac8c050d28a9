// Counts of bit and block errors, and a confidence interval that allows for bursts.
#pragma once

#include <array>
#include <cstdint>
#include <utility>

namespace gr::kalmanchan::kernel {

class error_tally
{
public:
    explicit error_tally(int block_bits) : d_block_bits(block_bits) {}

    /// Compares the lowest bit of each byte.
    void add(const uint8_t* received, const uint8_t* sent, int count);

    /// The 95 % interval of the bit error rate. With no errors it is [0, 3 / bits].
    std::pair<double, double> interval() const;

    uint64_t bits = 0, bit_errors = 0, blocks = 0, block_errors = 0;

private:
    /// Errors in consecutive equal batches. When all are full, neighbours merge.
    std::array<uint64_t, 32> d_batch_errors{};
    uint64_t d_batch_bits = 64;
    int d_block_bits;
    bool d_block_failed = false;
};

int count_differences(const uint8_t* a, const uint8_t* b, int count);

} // namespace gr::kalmanchan::kernel
