#include "kernels/lte/pilots.h"

#include "kernels/lte/gold.h"

#include <cmath>

namespace gr::kalmanchan::kernel::lte {

pilots::pilots() : d_values(max_frame_symbols * 2 * max_prb) { set_cell({}); }

void pilots::set_cell(const cell& served)
{
    served.check();
    d_cell = served;
    // The sequence spans 110 resource blocks, and every bandwidth takes its middle.
    constexpr int widest = 110;
    uint8_t bits[4 * widest];
    for (int symbol = 0; symbol < served.frame_symbols(); ++symbol) {
        if (comb(served, 0, symbol) < 0 && comb(served, 2, symbol) < 0)
            continue;
        const int slot = symbol / served.slot_symbols(), in_slot = symbol % served.slot_symbols();
        gold_sequence(1024 * (7 * (slot + 1) + in_slot + 1) * (2 * served.id + 1) + 2 * served.id +
                          !served.extended_prefix,
                      bits,
                      2 * (widest + served.n_prb));
        const uint8_t* pair = bits + 2 * (widest - served.n_prb);
        for (int m = 0; m < count(); ++m, pair += 2)
            d_values[symbol * count() + m] =
                cfloat(1 - 2 * pair[0], 1 - 2 * pair[1]) * static_cast<float>(M_SQRT1_2);
    }
}

int pilots::comb(const cell& of, int port, int symbol)
{
    const int slot = of.slot_symbols(), in_slot = symbol % slot;
    if (port < 2)
        return in_slot == 0 ? port : in_slot == slot - 3 ? 1 - port : -1;
    return in_slot == 1 ? (port + symbol / slot) % 2 : -1;
}

bool pilots::measure(const cfloat* subcarriers,
                     int symbol,
                     int comb,
                     planar_vector<float>& estimates) const
{
    const cfloat* received = subcarriers + first_subcarrier(d_cell, comb);
    const cfloat* sent = values(symbol);
    float level = 0;
    for (int m = 0; m < count(); ++m) {
        const cfloat estimate = received[spacing * m] * std::conj(sent[m]);
        estimates.re[m] = estimate.real();
        estimates.im[m] = estimate.imag();
        level += std::abs(estimate.real()) + std::abs(estimate.imag());
    }
    return level > 0 && std::isfinite(level);
}

} // namespace gr::kalmanchan::kernel::lte
