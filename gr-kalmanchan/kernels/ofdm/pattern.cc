#include "kernels/ofdm/pattern.h"

#include "kernels/ofdm/ici_canceller.h"

#include <algorithm>

namespace gr::kalmanchan::kernel::ofdm {

band::band(int fft_len, int lowest_bin, int highest_bin)
    : fft_len(in_range("fft_len", fft_len, 2, max_fft_len)), first(lowest_bin),
      count(highest_bin + 1 - lowest_bin),
      width(std::max(round_up(count, max_lanes), ici_canceller::fewest_carriers))
{
}

symbol_plan::symbol_plan(const band& carriers, const cfloat* elements, float scale)
    : pilots(carriers.width), data(carriers.width)
{
    for (int k = 0; k < carriers.count; ++k) {
        const cfloat element = elements[carriers.first + k];
        if (element == cfloat())
            continue;
        used_places.push_back(k);
        if (is_data(element)) {
            data[k] = 1;
        } else {
            pilots[k] = element / scale;
            pilot_places.push_back(k);
        }
    }
}

symbol_plan symbol_plan::without_pilots() const
{
    symbol_plan bare = *this;
    std::fill(bare.pilots.begin(), bare.pilots.end(), cfloat());
    bare.pilot_places.clear();
    return bare;
}

int pilot_carriers(const plan_list& plans, int count)
{
    std::vector<bool> seen(plans[0]->data.size());
    for (int symbol = 0; symbol < count; ++symbol)
        for (const int k : plans[symbol]->pilot_places)
            seen[k] = true;
    return std::count(seen.begin(), seen.end(), true);
}

bool pilots_suffice(int pilot_carriers, const band& carriers, int cp_len)
{
    return pilot_carriers >= std::max(0.5 * carriers.count * cp_len / carriers.fft_len, 2.0);
}

bool pilots_anchor(const plan_list& plans, const band& carriers, int cp_len)
{
    const int symbols = plans.size(), run = std::clamp(symbols / 2, 1, longest_pilot_gap);
    std::vector<int> sightings(carriers.width);
    for (int symbol = 0, seen = 0; symbol < symbols; ++symbol) {
        for (const int k : plans[symbol]->pilot_places)
            seen += sightings[k]++ == 0;
        if (symbol + 1 < run)
            continue;
        if (!pilots_suffice(seen, carriers, cp_len))
            return false;
        for (const int k : plans[symbol + 1 - run]->pilot_places)
            seen -= --sightings[k] == 0;
    }
    return true;
}

} // namespace gr::kalmanchan::kernel::ofdm
