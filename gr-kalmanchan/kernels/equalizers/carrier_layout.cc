#include "kernels/equalizers/carrier_layout.h"

#include "kernels/equalizers/slepian.h"

#include <algorithm>
#include <numeric>

namespace gr::kalmanchan::kernel {
namespace {

/// The work per carrier grows with a tile's width. This is one tile for GNU Radio's usual layout.
constexpr int tile_carriers = 64;
constexpr int most_tiles = 64; ///< the columns that an ar_bank takes
/// Of a symbol, to either side of the mean delay: together, half of the usual prefix.
constexpr double usual_delay = 1.0 / 16;

using carrier_sets = std::vector<std::vector<int>>;

/// To frequencies from -fft_len / 2 up.
void centre(const char* name, carrier_sets& sets, int fft_len)
{
    for (auto& set : sets)
        for (int& carrier : set)
            carrier =
                (in_range(name, carrier, -fft_len, fft_len - 1) + fft_len + fft_len / 2) % fft_len -
                fft_len / 2;
}

std::vector<int> sorted_once(std::vector<int> carriers)
{
    std::sort(carriers.begin(), carriers.end());
    carriers.erase(std::unique(carriers.begin(), carriers.end()), carriers.end());
    return carriers;
}

void fill_in_and_check(carrier_lists& lists, int fft_len)
{
    centre("each of occupied_carriers", lists.occupied, fft_len);
    centre("each of pilot_carriers", lists.pilots, fft_len);
    if (lists.occupied.empty()) {
        auto& all = lists.occupied.emplace_back(fft_len);
        std::iota(all.begin(), all.end(), -(fft_len / 2));
    }
    lists.pilots.resize(std::max<size_t>(lists.pilots.size(), 1));
    lists.pilot_symbols.resize(std::max<size_t>(lists.pilot_symbols.size(), 1));
    // Set i of one list meets set j of the other when they agree modulo this.
    const size_t cycle = std::gcd(lists.pilots.size(), lists.pilot_symbols.size());
    const auto fit = [&](const auto& sets) {
        for (size_t i = 0; i < sets.size(); ++i)
            require(sets[i].size() == lists.pilots[i % cycle].size(),
                    "pilot_symbols must have one value for each of the pilot_carriers");
    };
    fit(lists.pilots);
    fit(lists.pilot_symbols);
}

std::vector<int> carriers_in_use(const carrier_lists& lists)
{
    std::vector<int> all;
    for (const carrier_sets* sets : {&lists.occupied, &lists.pilots})
        for (const auto& set : *sets)
            all.insert(all.end(), set.begin(), set.end());
    require(!all.empty(), "occupied_carriers must name at least one carrier");
    return sorted_once(std::move(all));
}

/// [mode][carrier], padded to the width. The first modes span the usual delays, and each further
/// one reaches a little beyond.
std::vector<float> delay_modes(const std::vector<int>& places, int modes, int width)
{
    const auto sequences = slepian_on(places, usual_delay);
    std::vector<float> basis(static_cast<size_t>(width) * width);
    for (int mode = 0; mode < std::min<int>(modes, places.size()); ++mode)
        std::copy_n(&sequences[mode * places.size()], places.size(), &basis[mode * width]);
    return basis;
}

} // namespace

carrier_layout
lay_out_carriers(int fft_len, carrier_lists lists, int symbols_skipped, bool input_is_shifted)
{
    fill_in_and_check(lists, in_range("fft_len", fft_len, 2, 1 << 14));
    const std::vector<int> active = carriers_in_use(lists);
    const int count = active.size();
    int spacing = 0;
    for (const int carrier : active)
        spacing = std::gcd(spacing, carrier - active[0]);
    spacing = std::max(spacing, 1);

    carrier_layout layout{};
    layout.fft_len = fft_len;
    layout.symbols_skipped = in_range("symbols_skipped", symbols_skipped, 0, 1 << 20);
    layout.tiles = std::min((count + tile_carriers - 1) / tile_carriers, most_tiles);
    layout.modes = (count + layout.tiles - 1) / layout.tiles;
    layout.width = round_up(layout.modes, max_lanes);
    std::vector<int> slot_of(fft_len), last_places;
    std::vector<float> basis;
    for (int tile = 0, first = 0; tile < layout.tiles; ++tile) {
        const int size = count / layout.tiles + (tile < count % layout.tiles ? 1 : 0);
        std::vector<int> places;
        for (int i = 0; i < layout.width; ++i) {
            const int carrier = active[first + std::min(i, size - 1)];
            const int bin =
                input_is_shifted ? carrier + fft_len / 2 : (carrier + fft_len) % fft_len;
            layout.bins.push_back(i < size ? bin : -1);
            layout.frequencies.push_back((carrier - active[0]) / spacing);
            if (i < size) {
                slot_of[carrier + fft_len / 2] = tile * layout.width + i;
                places.push_back((carrier - active[first]) / spacing);
            }
        }
        if (places != last_places)
            basis = delay_modes(last_places = places, layout.modes, layout.width);
        layout.basis.insert(layout.basis.end(), basis.begin(), basis.end());
        first += size;
    }

    const auto slots = [&](std::vector<int> set) {
        for (int& carrier : set)
            carrier = slot_of[carrier + fft_len / 2];
        return set;
    };
    for (const auto& set : lists.occupied)
        layout.data_slots.push_back(slots(sorted_once(set)));
    for (const auto& set : lists.pilots)
        layout.pilot_slots.push_back(slots(set));
    layout.pilot_values = std::move(lists.pilot_symbols);
    return layout;
}

} // namespace gr::kalmanchan::kernel
