#include "kernels/lte/pilots.h"

#include "kernels/lte/gold.h"

#include <cmath>

namespace gr::kalmanchan::kernel::lte {

pilots::pilots() : d_values(frame_symbols * 2 * max_prb) { set_cell({}); }

void pilots::set_cell(const cell& served)
{
    served.check();
    d_cell = served;
    // The sequence spans 110 resource blocks, and every bandwidth takes its middle.
    constexpr int widest = 110;
    uint8_t bits[4 * widest];
    for (int symbol = 0; symbol < frame_symbols; ++symbol) {
        if (comb(0, symbol) < 0 && comb(2, symbol) < 0)
            continue;
        const int slot = symbol / 7, id = served.id;
        gold_sequence(
            1024 * (7 * (slot + 1) + symbol % 7 + 1) * (2 * id + 1) + 2 * id + 1, bits, 4 * widest);
        const uint8_t* pair = bits + 2 * (widest - served.n_prb);
        for (int m = 0; m < count(); ++m, pair += 2)
            d_values[symbol * count() + m] =
                cfloat(1 - 2 * pair[0], 1 - 2 * pair[1]) * static_cast<float>(M_SQRT1_2);
    }
}

int pilots::comb(int port, int symbol)
{
    const int in_slot = symbol % 7;
    if (port < 2)
        return in_slot == 0 ? port : in_slot == 4 ? 1 - port : -1;
    return in_slot == 1 ? (port + symbol / 7) % 2 : -1;
}

bool pilots::measure(const cfloat* subcarriers, int symbol, int comb, cfloat* estimates) const
{
    const cfloat* received = subcarriers + first_subcarrier(d_cell, comb);
    const cfloat* sent = values(symbol);
    float level = 0;
    for (int m = 0; m < count(); ++m) {
        estimates[m] = received[spacing * m] * std::conj(sent[m]);
        level += std::abs(estimates[m].real()) + std::abs(estimates[m].imag());
    }
    return level > 0 && std::isfinite(level);
}

} // namespace gr::kalmanchan::kernel::lte
