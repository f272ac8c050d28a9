#include "kernels/cdma2000/spreading.h"

#include "kernels/modem/qam.h"
#include "kernels/modem/soft_bit.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::kalmanchan::kernel::cdma2000 {

namespace {
using symbol_parts = std::array<float, 2 * spreading_factor>; ///< re, im, re, ...

/// In Sylvester's order. The sizes are constants, so that the compiler vectorizes every stage.
template <int half = spreading_factor>
void walsh_transform(symbol_parts& values)
{
    for (int first = 0; first < 2 * spreading_factor; first += 2 * half)
        for (int i = first; i < first + half; ++i) {
            const float a = values[i], b = values[i + half];
            values[i] = a + b;
            values[i + half] = a - b;
        }
    if constexpr (half > 2)
        walsh_transform<half / 2>(values);
}

constexpr float code_share = (1 - pilot_share) / data_codes;

int checked(int bits_per_symbol)
{
    require(bits_per_symbol == 2 || bits_per_symbol == 4, "bits_per_symbol must be 2 or 4");
    return bits_per_symbol;
}
} // namespace

void despread(
    equalized_chips from, const cfloat* scrambler, int count, cfloat* symbols, float* variances)
{
    const float per_gain = 1 / (spreading_factor * std::sqrt(code_share * from.chip_power));
    for (int n = 0; n < count; ++n, symbols += data_codes) {
        symbol_parts parts;
        float errors[4] = {};
        for (int i = 0; i < spreading_factor; ++i) {
            const long at = long{n * spreading_factor + i} * from.stride;
            const cfloat plain = from.chips[at] * std::conj(*scrambler++);
            parts[2 * i] = plain.real();
            parts[2 * i + 1] = plain.imag();
            errors[i % 4] += from.variances[at];
        }
        walsh_transform(parts);
        const float error = (errors[0] + errors[1] + errors[2] + errors[3]) / spreading_factor;
        const float lost = std::max(error / from.chip_power, 1e-7F), gain = 1 - lost;
        // Every chip has a part in code 0, so it shows one that is not finite.
        if (gain > 1e-5F && std::abs(parts[0]) + std::abs(parts[1]) < 1e18F) {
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

void spread(const cfloat* symbols,
            const float* pilot_signs,
            const cfloat* scrambler,
            int count,
            cfloat* chips)
{
    for (int n = 0; n < count; ++n) {
        symbol_parts parts{};
        parts[0] = std::sqrt(pilot_share) * pilot_signs[n];
        const auto* data = reinterpret_cast<const float*>(symbols + long{n} * data_codes);
        for (int i = 0; i < 2 * data_codes; ++i)
            parts[i + 2] = std::sqrt(code_share) * data[i];
        walsh_transform(parts);
        for (int i = 0; i < spreading_factor; ++i)
            *chips++ = cfloat(parts[2 * i], parts[2 * i + 1]) * *scrambler++;
    }
}

void soften(cfloat* symbols, const float* variances, int count, int bits_per_symbol)
{
    const float unit = qam_unit(checked(bits_per_symbol));
    for (int n = 0; n < count; ++n) {
        auto* parts = reinterpret_cast<float*>(symbols + long{n} * data_codes);
        const float slope = 4 * unit / variances[n];
        // Each boundary between levels is a soft step: exact for two levels, and for four a little
        // cautious when the noise is strong.
        if (bits_per_symbol == 2)
            for (int i = 0; i < 2 * data_codes; ++i)
                parts[i] = unit * mean_sign(slope * parts[i]);
        else
            for (int i = 0; i < 2 * data_codes; ++i) {
                parts[i] =
                    unit * (mean_sign(slope * (parts[i] - 2 * unit)) + mean_sign(slope * parts[i]) +
                            mean_sign(slope * (parts[i] + 2 * unit)));
            }
    }
}

void soft_bits(const cfloat* symbols,
               const float* variances,
               int count,
               int codes,
               int bits_per_symbol,
               float* ratios)
{
    const int row = checked(bits_per_symbol) * in_range("codes", codes, 1, data_codes);
    std::array<float, data_codes> alike{};
    for (int n = 0; n < count; ++n, symbols += data_codes, ratios += row) {
        alike.fill(std::max(variances[n], 1e-9F));
        qam_ratios(symbols, alike.data(), codes, bits_per_symbol, ratios);
    }
}

} // namespace gr::kalmanchan::kernel::cdma2000
