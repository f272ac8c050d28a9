#include "kernels/equalizers/frame_start.h"

#include <algorithm>

namespace gr::kalmanchan::kernel {

frame_start::frame_start(const carrier_layout& layout, float symbol_scale)
    : d_layout(layout), d_symbol_scale(symbol_scale), d_taps(layout.slots()),
      d_weights(layout.slots())
{
}

bool frame_start::take_taps(const cfloat* taps)
{
    for (int slot = 0; slot < d_layout.slots(); ++slot)
        d_taps[slot] =
            !taps || d_layout.bins[slot] < 0 ? 0 : finite_or_zero(taps[d_layout.bins[slot]]);
    return std::any_of(
        d_taps.begin(), d_taps.end(), [](cfloat h) { return std::norm(h) > 1e-36F; });
}

bool frame_start::take_pilots(const cfloat* frame)
{
    const size_t set = d_layout.symbols_skipped;
    const auto& slots = d_layout.pilot_slots[set % d_layout.pilot_slots.size()];
    const auto& values = d_layout.pilot_values[set % d_layout.pilot_values.size()];
    const size_t count = std::min(slots.size(), values.size());
    const auto measured = [&](size_t i) {
        return finite_or_zero(frame[d_layout.bins[slots[i]]] / values[i]);
    };
    double power = 0, error = 0;
    for (size_t i = 0; i < count; ++i) {
        power += std::norm(measured(i));
        error += std::norm(cdouble(measured(i) - d_taps[slots[i]]));
    }
    if (power < 1e-36 || error < 0.2 * power)
        return false;
    std::fill(d_taps.begin(), d_taps.end(), cfloat());
    for (size_t i = 0; i < count; ++i)
        d_taps[slots[i]] = measured(i);
    return true;
}

void frame_start::centre(planar_vector<float>& channel)
{
    const std::vector<int>& frequency = d_layout.frequencies;
    const int slots = d_layout.slots();
    double power = 0;
    cdouble twist = 0;
    int count = 0, spacing = d_layout.fft_len;
    for (int slot = 0, last = -1; slot < slots; ++slot) {
        if (d_taps[slot] == cfloat())
            continue;
        power += std::norm(cdouble(d_taps[slot]));
        ++count;
        if (const int gap = last < 0 ? spacing + 1 : frequency[slot] - frequency[last];
            gap <= spacing) {
            twist = (gap < spacing ? 0 : twist) +
                    cdouble(d_taps[slot]) * std::conj(cdouble(d_taps[last]));
            spacing = gap;
        }
        last = slot;
    }
    const double gain = std::sqrt(count / power), angle = -std::arg(twist) / spacing;
    d_gain = gain / d_symbol_scale;

    const auto put = [&](int slot, cfloat h) {
        channel.re[slot] = d_layout.bins[slot] < 0 ? 0 : h.real();
        channel.im[slot] = d_layout.bins[slot] < 0 ? 0 : h.imag();
    };
    int last = -1;
    cfloat before;
    for (int slot = 0; slot < slots; ++slot) {
        d_weights[slot] = std::polar(d_gain, static_cast<float>(angle * frequency[slot]));
        if (d_taps[slot] == cfloat())
            continue;
        const cfloat h = d_taps[slot] * d_weights[slot] * d_symbol_scale;
        for (int gap = last + 1; gap < slot; ++gap) {
            const float share = last < 0 ? 1
                                         : static_cast<float>(frequency[gap] - frequency[last]) /
                                               (frequency[slot] - frequency[last]);
            put(gap, before + share * (h - before));
        }
        put(slot, before = h);
        last = slot;
    }
    while (++last < slots)
        put(last, before);
}

} // namespace gr::kalmanchan::kernel
