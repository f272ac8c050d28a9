#include "kernels/measure/error_tally.h"

#include <algorithm>
#include <cmath>

namespace gr::kalmanchan::kernel {

int count_differences(const uint8_t* a, const uint8_t* b, int count)
{
    int differences = 0;
    for (int i = 0; i < count; ++i)
        differences += (a[i] ^ b[i]) & 1;
    return differences;
}

void error_tally::add(const uint8_t* received, const uint8_t* sent, int count)
{
    for (int done = 0; done < count;) {
        if (bits == d_batch_bits * d_batch_errors.size()) {
            const size_t half = d_batch_errors.size() / 2;
            for (size_t i = 0; i < half; ++i)
                d_batch_errors[i] = d_batch_errors[2 * i] + d_batch_errors[2 * i + 1];
            std::fill(d_batch_errors.begin() + half, d_batch_errors.end(), 0);
            d_batch_bits *= 2;
        }
        const int run = std::min<uint64_t>({static_cast<uint64_t>(count - done),
                                            d_batch_bits - bits % d_batch_bits,
                                            d_block_bits - bits % d_block_bits});
        const int errors = count_differences(received + done, sent + done, run);
        d_batch_errors[bits / d_batch_bits] += errors;
        d_block_failed = d_block_failed || errors > 0;
        bit_errors += errors;
        bits += run;
        done += run;
        if (bits % d_block_bits == 0) {
            ++blocks;
            block_errors += d_block_failed;
            d_block_failed = false;
        }
    }
}

std::pair<double, double> error_tally::interval() const
{
    if (bit_errors == 0)
        return {0, bits > 3 ? 3.0 / bits : 1.0};
    const double rate = static_cast<double>(bit_errors) / bits;

    // Batch means: bursts spread the batches more than independent errors would, and the
    // effective number of bits shrinks by that ratio of variances.
    const uint64_t batches = bits / d_batch_bits;
    double spread = 1;
    if (batches > 1 && rate < 1) {
        double squares = 0;
        for (uint64_t i = 0; i < batches; ++i)
            squares += std::pow(d_batch_errors[i] - rate * d_batch_bits, 2);
        spread = std::max(1.0, squares / (batches - 1) / (d_batch_bits * rate * (1 - rate)));
    }

    // Wilson's score interval, with Student's t for 16 to 32 batches.
    const double t = 2.1, n = bits / spread;
    const double centre = rate + t * t / (2 * n), scale = 1 + t * t / n;
    const double reach = t * std::sqrt(rate * (1 - rate) / n + t * t / (4 * n * n));
    return {std::max(0.0, (centre - reach) / scale), std::min(1.0, (centre + reach) / scale)};
}

} // namespace gr::kalmanchan::kernel
