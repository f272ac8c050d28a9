#include "kernels/lte/payload.h"

#include "kernels/lte/gold.h"
#include "kernels/modem/qam.h"

#include <algorithm>
#include <functional>

namespace gr::kalmanchan::kernel::lte {

payload_reader::payload_reader(int stride, int bits_per_symbol)
    : d_stride(stride), d_bits_per_symbol(bits_per_symbol)
{
    qam_unit(bits_per_symbol); // it checks its argument
}

void payload_reader::set_cell(const cell& served, unsigned downlink)
{
    const int widest = d_stride / prb_subcarriers;
    in_range("the cell's n_prb", served.n_prb, 6, widest);
    d_layout.set_cell(served);
    d_cell = served;
    for (int subframe = 0, symbol = 0; subframe < 10; ++subframe) {
        int elements = 0;
        for (const int end = symbol + served.subframe_symbols(); symbol < end; ++symbol) {
            const role* roles = d_layout.symbol(symbol);
            const int width = downlink >> subframe & 1 ? served.subcarriers() : 0;
            d_counts[symbol] = static_cast<int>(std::count(roles, roles + width, role::payload));
            elements += d_counts[symbol];
        }
        // Seeded as in TS 36.211 clause 6.3.1, for user 0.
        std::vector<uint8_t>& flips = d_scrambling[subframe];
        flips.resize(elements * d_bits_per_symbol);
        gold_sequence(subframe << 9 | served.id, flips.data(), flips.size());
    }
}

int payload_reader::read(int subframe, const cfloat* grid, cfloat* symbols, uint8_t* bits) const
{
    const int width = d_cell.subcarriers(), first = subframe * d_cell.subframe_symbols();
    int count = 0;
    grid += (d_stride - width) / 2;
    for (int symbol = first; symbol < first + d_cell.subframe_symbols(); ++symbol) {
        const role* roles = d_layout.symbol(symbol);
        if (d_counts[symbol] == width) {
            std::copy_n(grid, width, symbols + count);
            count += width;
        } else {
            // An element without payload is written over by the next.
            for (int k = 0, end = count + d_counts[symbol]; count < end; ++k) {
                symbols[count] = grid[k];
                count += roles[k] == role::payload;
            }
        }
        grid += d_stride;
    }
    qam_slice(symbols, count, d_bits_per_symbol, bits);
    const std::vector<uint8_t>& flips = d_scrambling[subframe];
    std::transform(flips.begin(), flips.end(), bits, bits, std::bit_xor<uint8_t>());
    return count;
}

} // namespace gr::kalmanchan::kernel::lte
