#include "kernels/lte/pilot_correlator.h"

#include <algorithm>

namespace gr::kalmanchan::kernel::lte {

pilot_correlator::sums& pilot_correlator::sums::operator+=(const sums& more)
{
    across += more.across;
    along += more.along;
    energy += more.energy;
    count += more.count;
    return *this;
}

double pilot_correlator::sums::significance() const
{
    return energy > 0 ? std::abs(across) / energy * std::sqrt(count) : 0;
}

pilot_correlator::pilot_correlator(const cell& served)
    : d_cell(served), d_now(2L * served.n_prb), d_before(d_now)
{
    d_pilots.set_cell(served);
}

std::array<pilot_correlator::sums, 4>
pilot_correlator::measure(const cfloat* grid, int stride, int subframe)
{
    const int count = d_pilots.count(), symbols = d_cell.subframe_symbols();
    const auto at = [](const planar_vector<float>& z, int m) { return cdouble(z.re[m], z.im[m]); };
    std::array<sums, 4> rows{};
    planar_vector<float>&now = d_now, &before = d_before;
    for (int port = 0; port < std::min(d_cell.ports, 2); ++port) {
        bool has_before = false;
        for (int symbol = 0, row = 0; symbol < symbols; ++symbol) {
            const int comb = pilots::comb(d_cell, port, symbol);
            if (comb < 0)
                continue;
            sums& sum = rows[row++];
            std::swap(now, before);
            const bool heard =
                d_pilots.measure(grid + symbol * stride, subframe * symbols + symbol, comb, now);
            const bool above = pilots::first_subcarrier(d_cell, comb) >= pilots::spacing / 2;
            for (int m = 1; heard && m < count; ++m) {
                sum.across += at(now, m) * std::conj(at(now, m - 1));
                sum.energy += (std::norm(at(now, m)) + std::norm(at(now, m - 1))) / 2;
                // The combs are staggered; the mean of both neighbours cancels a timing error.
                if (has_before)
                    sum.along +=
                        at(now, m - above) * std::conj(at(before, m) + at(before, m - 1)) / 2.0;
            }
            sum.count += heard * (count - 1);
            has_before = heard;
        }
    }
    return rows;
}

} // namespace gr::kalmanchan::kernel::lte
