#include "kernels/lte/control_search.h"

#include "kernels/coding/crc.h"
#include "kernels/lte/tail_biting.h"
#include "kernels/lte/transport_block.h"
#include "kernels/modem/qam.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::kalmanchan::kernel::lte {
namespace {

constexpr int cce_elements = 36, cce_bits = 2 * cce_elements, cfi_bits = 32, cfis = 3,
              crc_bits = 16;
/// In nats. The PCFICH has no CRC, so every length that is this near the likeliest is tried.
constexpr float cfi_doubt = 10;
/// In nats, beyond what the best of all codewords gets by chance.
constexpr double sure = 3;
/// Of the pilots' power: a candidate that is clearly under this is empty. Cells lower their PDCCH
/// by 6 dB at most.
constexpr float faintest = 0.05F;

/// Some of a subframe's elements, as QPSK.
struct elements_at {
    std::vector<cfloat> symbols;
    std::vector<float> variances, ratios;

    elements_at(const std::vector<int>& places, const cfloat* all, const float* all_variances)
        : symbols(places.size()), variances(places.size()), ratios(2 * places.size())
    {
        for (size_t i = 0; i < places.size(); ++i) {
            symbols[i] = all[places[i]];
            variances[i] = all_variances[places[i]];
        }
        qam_ratios(symbols.data(), variances.data(), places.size(), 2, ratios.data());
    }
};

/// Sums over each CCE, by the inverse variances.
struct cce_level {
    float weight = 0, energy = 0;
};

std::vector<cce_level> levels_of(const elements_at& heard)
{
    std::vector<cce_level> levels(heard.symbols.size() / cce_elements);
    for (size_t i = 0; i < heard.symbols.size(); ++i) {
        const float weight = 1 / std::max(heard.variances[i], 1e-12F);
        if (const float energy = weight * std::norm(heard.symbols[i]); std::isfinite(energy)) {
            levels[i / cce_elements].weight += weight;
            levels[i / cce_elements].energy += energy;
        }
    }
    return levels;
}

uint64_t number_in(const uint8_t* bits, int count)
{
    uint64_t number = 0;
    for (int bit = 0; bit < count; ++bit)
        number = number << 1 | bits[bit];
    return number;
}

/// Whether a word explains a candidate's soft bits better than other QPSK does, and than silence.
bool fits(const std::vector<uint8_t>& word,
          const std::vector<int>& order,
          const float* ratios,
          int count,
          double weight)
{
    const std::vector<uint8_t> coded = tail_biting_encode(word);
    double match = 0, against_others = count * M_LN2;
    for (int i = 0; i < count; ++i) {
        const float agreement = coded[order[i % order.size()]] ? -ratios[i] : ratios[i];
        match += agreement;
        against_others -= std::max(-agreement, 0.0F);
        if (std::abs(agreement) < 8)
            against_others -= std::log1p(std::exp(-std::abs(agreement)));
    }
    const double against_silence = match * match / (16 * weight);
    return std::min(against_others, against_silence) > word.size() * M_LN2 + sure;
}

} // namespace

control_search::control_search(std::vector<int> pcfich_places,
                               std::vector<float> cfi_signs,
                               std::vector<region> regions,
                               uint32_t rnti)
    : d_pcfich_places(std::move(pcfich_places)), d_cfi_signs(std::move(cfi_signs)),
      d_regions(std::move(regions)), d_rnti(rnti)
{
    require(2 * d_pcfich_places.size() == cfi_bits && d_cfi_signs.size() == size_t{cfis} * cfi_bits,
            "the PCFICH has 16 elements and three codewords");
    const auto reach = [&](const std::vector<int>& places) {
        for (const int place : places)
            d_elements = std::max(d_elements, 1 + in_range("a place", place, 0, 1 << 20));
    };
    reach(d_pcfich_places);
    for (region& guess : d_regions) {
        in_range("cfi", guess.cfi, 1, cfis);
        require(guess.scrambling.size() == 2 * guess.places.size(),
                "each place needs two bits of scrambling");
        const int cces = guess.places.size() / cce_elements;
        int used = 0;
        for (const format& form : guess.formats) {
            const int length = in_range("a DCI's length", form.order.size() / 3, crc_bits + 1, 80);
            for (const int bit : form.order)
                in_range("a coded bit", bit, 0, 3 * length - 1);
            for (const auto& [first, level] : form.candidates) {
                in_range("a first CCE", first, 0, cces - in_range("a level", level, 1, 8));
                used = std::max(used, first + level);
            }
        }
        guess.places.resize(used * cce_elements);
        reach(guess.places);
    }
}

void control_search::search(int index,
                            const cfloat* symbols,
                            const float* variances,
                            std::vector<dci>& found) const
{
    static const crc check(0x11021);
    const region& guess = d_regions[index];
    elements_at heard(guess.places, symbols, variances);
    descramble(heard.ratios.data(), guess.scrambling.data(), heard.ratios.size());
    const std::vector<cce_level> levels = levels_of(heard);

    struct trial {
        const float* ratios;
        int bits;
        float weight;
    };
    std::vector<trial> trials;
    std::vector<float> soft;
    for (int form = 0; form < static_cast<int>(guess.formats.size()); ++form) {
        const auto& [order, candidates, ends_search] = guess.formats[form];
        const int length = order.size() / 3, coded = 3 * length, size = length - crc_bits;
        trials.clear();
        soft.clear();
        for (const auto& [first, level] : candidates) {
            cce_level sum;
            for (int cce = first; cce < first + level; ++cce)
                sum = {sum.weight + levels[cce].weight, sum.energy + levels[cce].energy};
            if (sum.energy <= faintest * sum.weight)
                continue;
            const auto [ratios, bits, weight] = trials.emplace_back(
                trial{&heard.ratios[first * cce_bits], level * cce_bits, sum.weight});
            soft.resize(soft.size() + coded);
            float* sums = &soft[soft.size() - coded];
            for (int lap = 0; lap < bits; lap += coded)
                for (int i = 0, count = std::min(coded, bits - lap); i < count; ++i)
                    sums[order[i]] += ratios[lap + i];
        }
        const std::vector<uint8_t> words = tail_biting_decode(soft, length);
        const size_t before = found.size();
        bool any_sure = false;
        for (size_t n = 0; n < trials.size(); ++n) {
            const uint8_t* word = &words[n * length];
            if ((check.of(word, size) ^ number_in(word + size, crc_bits)) != d_rnti)
                continue;
            // A DCI may decode from the start of its own elements too.
            const uint64_t payload = number_in(word, size);
            auto same = std::find_if(found.begin() + before, found.end(), [&](const dci& other) {
                return other.payload == payload;
            });
            if (same == found.end())
                same = found.insert(same, {index, form, payload, false});
            const auto [ratios, bits, weight] = trials[n];
            same->is_sure =
                same->is_sure || fits({word, word + length}, order, ratios, bits, weight);
            any_sure = any_sure || same->is_sure;
        }
        if (any_sure && ends_search)
            return;
    }
}

std::vector<control_search::dci> control_search::find(const cfloat* symbols,
                                                      const float* variances) const
{
    const std::vector<float> ratios = elements_at(d_pcfich_places, symbols, variances).ratios;
    std::vector<std::pair<float, int>> ranked; // minus the log-likelihood, and the region
    for (const region& guess : d_regions) {
        const float* signs = &d_cfi_signs[(guess.cfi - 1) * cfi_bits];
        ranked.emplace_back(-std::inner_product(ratios.begin(), ratios.end(), signs, 0.0F) / 2,
                            ranked.size());
    }
    std::sort(ranked.begin(), ranked.end());

    std::vector<dci> found;
    const auto is_doubtful = [](const dci& one) { return !one.is_sure; };
    for (const auto& [cost, index] : ranked) {
        if (cost > ranked[0].first + cfi_doubt)
            break;
        search(index, symbols, variances, found);
        if (!std::all_of(found.begin(), found.end(), is_doubtful)) {
            found.erase(std::remove_if(found.begin(), found.end(), is_doubtful), found.end());
            break;
        }
    }
    return found;
}

} // namespace gr::kalmanchan::kernel::lte
