#include "kernels/lte/frame_layout.h"

#include "kernels/lte/pilots.h"

#include <algorithm>

namespace gr::kalmanchan::kernel::lte {

frame_layout::frame_layout() : d_roles(max_frame_symbols * prb_subcarriers * max_prb)
{
    set_cell({});
}

void frame_layout::set_cell(const cell& served)
{
    served.check();
    d_subcarriers = served.subcarriers();
    const int slot = served.slot_symbols();
    for (int symbol = 0; symbol < served.frame_symbols(); ++symbol) {
        role* roles = &d_roles[symbol * d_subcarriers];
        role* middle = roles + d_subcarriers / 2 - 36;
        std::fill_n(roles, d_subcarriers, role::payload);

        // TS 36.211 clauses 6.11.1.2 and 6.11.2.2: 62 subcarriers between guards of five.
        const int in_half = symbol % (10 * slot);
        if (served.tdd ? in_half == 2 * slot - 1 || in_half == 2 * slot + 2
                       : in_half == slot - 2 || in_half == slot - 1) {
            std::fill_n(middle, 72, role::empty);
            std::fill_n(middle + 5, 62, role::sync);
        }
        // Clause 6.6.4: the PBCH leaves room for the pilots of four ports.
        const bool has_pilots =
            pilots::comb(served, 0, symbol) >= 0 || pilots::comb(served, 2, symbol) >= 0;
        if (symbol >= slot && symbol < slot + 4)
            for (int k = 0; k < 72; ++k)
                middle[k] = has_pilots && k % 3 == served.id % 3 ? role::empty : role::pbch;

        for (int port = 0; port < served.ports; ++port) {
            const int comb = pilots::comb(served, port, symbol);
            if (comb < 0)
                continue;
            for (int k = pilots::first_subcarrier(served, comb); k < d_subcarriers;
                 k += pilots::spacing)
                roles[k] = role::pilot;
        }
    }
}

} // namespace gr::kalmanchan::kernel::lte
