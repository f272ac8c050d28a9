#include "kernels/ofdm/frame.h"

#include "kernels/core/median.h"
#include "kernels/modem/alphabet.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::kalmanchan::kernel::ofdm {
namespace {
/// Over the frame's level. Products of louder elements would overflow.
constexpr float loudest = 1e4F;
constexpr int symbols_for_level = 32, carriers_for_level = 128;
} // namespace

frame::frame(const band& carriers, int antennas)
    : carriers(carriers), antennas(in_range("rx_antennas", antennas, 1, max_antennas))
{
}

void frame::clear(int symbols)
{
    plans.clear();
    alphabets.clear();
    tracked_symbols = stand_ins = context_before = context_after = 0;
    for (antenna& each : antennas) {
        for (auto* rows : {&each.received, &each.clean, &each.channel})
            rows->resize(symbols, carriers.width);
        for (auto* rows : {&each.doubt, &each.ici})
            rows->resize(symbols, carriers.width);
    }
    equalized.resize(symbols, carriers.width);
    variances.resize(symbols, carriers.width);
}

void frame::add(const symbol_plan& plan, const symbol_alphabet* alphabet)
{
    plans.push_back(&plan);
    alphabets.push_back(alphabet);
}

void frame::put(int antenna_index, const cfloat* elements)
{
    std::copy_n(elements, carriers.count, antennas[antenna_index].received[symbols() - 1]);
}

double frame::fitting_gain(int antenna_index) const
{
    std::vector<double> levels;
    const int stride = carriers.count / carriers_for_level | 1;
    for (int symbol = 0; symbol < symbols(); symbol += 1 + symbols() / symbols_for_level) {
        const symbol_plan& plan = *plans[symbol];
        const cfloat* received = antennas[antenna_index].received[symbol];
        double heard = 0, sent = 0;
        for (size_t i = 0; i < plan.used_places.size(); i += stride) {
            const int k = plan.used_places[i];
            const double power = std::norm(cdouble(received[k]));
            heard += std::isfinite(power) ? power : 0;
            sent += plan.data[k] + std::norm(plan.pilots[k]);
        }
        if (heard > 0 && sent > 0)
            levels.push_back(heard / sent);
    }
    return levels.empty() ? 0 : std::min(1 / std::sqrt(upper_median(levels)), 1e30);
}

void frame::amplify(int antenna_index, double gain)
{
    antenna& at = antennas[antenna_index];
    at.gain = gain;
    const auto factor = static_cast<float>(gain);
    for (int symbol = 0; symbol < symbols(); ++symbol) {
        auto* parts = reinterpret_cast<float*>(at.received[symbol]);
        int spoilt = 0;
        for (int n = 0; n < 2 * carriers.count; ++n) {
            parts[n] *= factor;
            spoilt |= std::abs(parts[n]) < loudest ? 0 : 1;
        }
        for (int k = 0; spoilt && k < carriers.count; ++k)
            at.received[symbol][k] = finite_or_zero(at.received[symbol][k], loudest * loudest);
    }
}

void frame::give(int symbol, float scale, const results& to) const
{
    const auto fill = [&](auto* bins, const auto* row, float factor, auto unused) {
        std::fill_n(bins, carriers.first, unused);
        bins += carriers.first;
        for (int k = 0; k < carriers.count; ++k)
            bins[k] = row[k] * factor;
        std::fill(bins + carriers.count, bins - carriers.first + carriers.fft_len, unused);
    };
    if (to.symbols)
        fill(to.symbols, equalized[symbol], scale, cfloat());
    if (to.variances)
        fill(
            to.variances, variances[symbol], scale * scale, std::numeric_limits<float>::infinity());
    for (size_t index = 0; to.channel && index < antennas.size(); ++index) {
        const antenna& at = antennas[index];
        fill(to.channel + index * carriers.fft_len,
             at.channel[symbol],
             at.gain > 0 ? 1 / (at.gain * scale) : 0,
             cfloat());
    }
}

} // namespace gr::kalmanchan::kernel::ofdm
