#include "kernels/ofdm/carrier_lists.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::kalmanchan::kernel::ofdm {
namespace {

void to_bins(const char* name, std::vector<std::vector<int>>& sets, int fft_len)
{
    for (auto& set : sets)
        for (int& carrier : set)
            carrier =
                (in_range(name, carrier, -fft_len, fft_len - 1) + fft_len + fft_len / 2) % fft_len;
}

ofdm_carriers filled_in(ofdm_carriers lists, int fft_len)
{
    in_range("fft_len", fft_len, 2, max_fft_len);
    to_bins("each of occupied_carriers", lists.occupied, fft_len);
    to_bins("each of pilot_carriers", lists.pilots, fft_len);
    if (lists.occupied.empty()) {
        auto& all = lists.occupied.emplace_back(fft_len);
        std::iota(all.begin(), all.end(), 0);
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
    return lists;
}

band band_of(int fft_len, const ofdm_carriers& bins, const std::vector<std::vector<cfloat>>& others)
{
    std::vector<int> all;
    for (const auto* sets : {&bins.occupied, &bins.pilots})
        for (const auto& set : *sets)
            all.insert(all.end(), set.begin(), set.end());
    require(!all.empty(), "occupied_carriers must name at least one carrier");
    for (const auto& symbol : others)
        for (size_t bin = 0; bin < symbol.size(); ++bin)
            if (symbol[bin] != cfloat())
                all.push_back(bin);
    const auto [lowest, highest] = std::minmax_element(all.begin(), all.end());
    return {fft_len, *lowest, *highest};
}

} // namespace

carrier_lists::carrier_lists(int fft_len,
                             ofdm_carriers given,
                             const std::vector<std::vector<cfloat>>& also_used)
    : d_bins(filled_in(std::move(given), fft_len)), d_carriers(band_of(fft_len, d_bins, also_used)),
      d_period(std::lcm(std::lcm(d_bins.occupied.size(), d_bins.pilots.size()),
                        d_bins.pilot_symbols.size()))
{
}

const std::vector<int>& carrier_lists::data_bins(int symbol) const
{
    return d_bins.occupied[symbol % d_bins.occupied.size()];
}

std::vector<cfloat> carrier_lists::elements(int symbol, size_t data) const
{
    std::vector<cfloat> row(d_carriers.fft_len);
    const std::vector<int>& bins = data_bins(symbol);
    for (size_t i = 0; i < std::min(data, bins.size()); ++i)
        row[bins[i]] = std::nanf("");
    const std::vector<int>& pilots = d_bins.pilots[symbol % d_bins.pilots.size()];
    for (size_t i = 0; i < pilots.size(); ++i)
        row[pilots[i]] = d_bins.pilot_symbols[symbol % d_bins.pilot_symbols.size()][i];
    return row;
}

const symbol_plan& carrier_lists::plan(int symbol, float scale)
{
    const std::pair key(symbol % d_period, scale);
    auto found = d_plans.find(key);
    if (found == d_plans.end())
        found = d_plans.try_emplace(key, d_carriers, elements(symbol).data(), scale).first;
    return found->second;
}

} // namespace gr::kalmanchan::kernel::ofdm
