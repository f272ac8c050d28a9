#include "kernels/cdma2000/spreading.h"

#include "kernels/cdma2000/walsh.h"
#include "kernels/modem/qam.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::kalmanchan::kernel::cdma2000 {

namespace {
using symbol_parts = std::array<float, code_axes>;

constexpr float code_share = (1 - pilot_share) / data_codes;

/// Transforms symbol n, and returns the share of its chips that the equalizer has lost: 1 if they
/// tell nothing.
float transform_symbol(equalized_chips from, const cfloat* scrambler, int n, symbol_parts& parts)
{
    const long first = long{n} * spreading_factor;
    const cfloat* chips = from.chips + first * from.stride;
    const float* variances = from.variances + first * from.stride;
    std::array<cfloat, spreading_factor> own_chips;
    std::array<float, spreading_factor> own_variances;
    if (from.stride > 1) {
        for (long i = 0; i < spreading_factor; ++i) {
            own_chips[i] = chips[i * from.stride];
            own_variances[i] = variances[i * from.stride];
        }
        chips = own_chips.data();
        variances = own_variances.data();
    }
    const float error = chips_to_codes(chips, variances, scrambler + first, parts.data());
    const float lost = std::max(error / from.chip_power, 1e-7F);
    // Every chip has a part in code 0, so it shows one that is not finite.
    return 1 - lost > 1e-5F && std::abs(parts[0]) + std::abs(parts[1]) < 1e18F ? lost : 1;
}

} // namespace

int checked_bits(int bits_per_symbol)
{
    require(bits_per_symbol == 2 || bits_per_symbol == 4, "bits_per_symbol must be 2 or 4");
    return bits_per_symbol;
}

void despread(
    equalized_chips from, const cfloat* scrambler, int count, cfloat* symbols, float* variances)
{
    const float per_gain = 1 / (spreading_factor * std::sqrt(code_share * from.chip_power));
    for (int n = 0; n < count; ++n, symbols += data_codes) {
        symbol_parts parts;
        const float lost = transform_symbol(from, scrambler, n, parts), gain = 1 - lost;
        if (gain > 0) {
            const float scale = per_gain / gain;
            for (int code = 0; code < data_codes; ++code)
                symbols[code] = {scale * parts[2 * code + 2], scale * parts[2 * code + 3]};
            variances[n] = lost / (gain * spreading_factor * code_share);
        } else {
            std::fill_n(symbols, data_codes, 0);
            variances[n] = HUGE_VALF;
        }
    }
}

void despread_axes(equalized_chips from,
                   float sent_power,
                   const cfloat* scrambler,
                   int count,
                   float* axes,
                   float* variances)
{
    constexpr float largest = 1e8F; // so that squares over variances stay finite
    const float per_gain = 1 / (spreading_factor * std::sqrt(from.chip_power));
    for (int n = 0; n < count; ++n, axes += code_axes) {
        symbol_parts parts;
        const float lost = transform_symbol(from, scrambler, n, parts), gain = 1 - lost;
        if (gain > 0 && std::abs(parts[0]) + std::abs(parts[1]) < largest * gain) {
            const float scale = per_gain / gain;
            for (int axis = 0; axis < code_axes; ++axis)
                axes[axis] = scale * parts[axis];
            variances[n] = sent_power * lost / (gain * code_axes);
        } else {
            std::fill_n(axes, code_axes, 0.0F);
            variances[n] = HUGE_VALF;
        }
    }
}

void spread(const cfloat* symbols,
            const float* pilot_signs,
            const cfloat* scrambler,
            int count,
            cfloat* chips)
{
    for (int n = 0; n < count; ++n, scrambler += spreading_factor, chips += spreading_factor) {
        symbol_parts parts{};
        parts[0] = std::sqrt(pilot_share) * pilot_signs[n];
        const auto* data = reinterpret_cast<const float*>(symbols + long{n} * data_codes);
        for (int i = 0; i < 2 * data_codes; ++i)
            parts[i + 2] = std::sqrt(code_share) * data[i];
        codes_to_chips(parts.data(), scrambler, chips);
    }
}

void spread_axes(const float* axes, const cfloat* scrambler, int count, cfloat* chips)
{
    for (int n = 0; n < count; ++n, scrambler += spreading_factor, chips += spreading_factor)
        codes_to_chips(axes + long{n} * code_axes, scrambler, chips);
}

void soft_bits(const cfloat* symbols,
               const float* variances,
               int count,
               int codes,
               int bits_per_symbol,
               float* ratios)
{
    const int row = checked_bits(bits_per_symbol) * in_range("codes", codes, 1, data_codes);
    std::array<float, data_codes> alike{};
    for (int n = 0; n < count; ++n, symbols += data_codes, ratios += row) {
        alike.fill(std::max(variances[n], 1e-9F));
        qam_ratios(symbols, alike.data(), codes, bits_per_symbol, ratios);
    }
}

} // namespace gr::kalmanchan::kernel::cdma2000
