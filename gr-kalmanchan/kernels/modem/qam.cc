#include "kernels/modem/qam.h"

#include <cmath>

namespace gr::kalmanchan::kernel {

namespace {
/// Each further bit of an axis folds it once more about the middle of what is left.
template <int bits_per_symbol>
void slice(const cfloat* symbols, size_t symbol_count, uint8_t* bits)
{
    const float unit = qam_unit(bits_per_symbol);
    for (size_t i = 0; i < symbol_count; ++i) {
        float re = symbols[i].real(), im = symbols[i].imag();
        for (int fold = 1 << (bits_per_symbol / 2 - 1); fold > 0; fold /= 2) {
            *bits++ = re < 0;
            *bits++ = im < 0;
            re = fold * unit - std::abs(re);
            im = fold * unit - std::abs(im);
        }
    }
}
} // namespace

float qam_unit(int bits_per_symbol)
{
    require(bits_per_symbol == 2 || bits_per_symbol == 4 || bits_per_symbol == 6,
            "bits_per_symbol must be 2, 4 or 6");
    return std::sqrt(1.5F / static_cast<float>((1 << bits_per_symbol) - 1));
}

void qam_map(const uint8_t* bits, size_t symbol_count, int bits_per_symbol, cfloat* symbols)
{
    const float unit = qam_unit(bits_per_symbol);
    for (size_t i = 0; i < symbol_count; ++i, bits += bits_per_symbol) {
        int re = 0, im = 0;
        for (int bit = bits_per_symbol - 2, fold = 1; bit >= 0; bit -= 2, fold *= 2) {
            re = (1 - 2 * (bits[bit] & 1)) * (fold - re);
            im = (1 - 2 * (bits[bit + 1] & 1)) * (fold - im);
        }
        symbols[i] = {re * unit, im * unit};
    }
}

void qam_slice(const cfloat* symbols, size_t symbol_count, int bits_per_symbol, uint8_t* bits)
{
    qam_unit(bits_per_symbol);
    const auto sliced = bits_per_symbol == 2   ? slice<2>
                        : bits_per_symbol == 4 ? slice<4>
                                               : slice<6>;
    sliced(symbols, symbol_count, bits);
}

} // namespace gr::kalmanchan::kernel
