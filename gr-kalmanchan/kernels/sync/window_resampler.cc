#include "kernels/sync/window_resampler.h"

#include "kernels/core/kaiser.h"
#include "kernels/core/simd_config.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/sync/window_resampler.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/core/complex_simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

/// `count` is a multiple of max_lanes.
void mix_down(const cfloat* signal,
              int count,
              cfloat dc,
              double carrier,
              double phase,
              planar_vector<float>& baseband)
{
    cfloat first_turns[cfloats::lanes];
    const cdouble start = std::polar(1.0, -2 * pi * phase),
                  step = std::polar(1.0, -2 * pi * carrier);
    cdouble turned = 1;
    for (cfloat& first : first_turns) {
        first = cfloat(start * turned);
        turned *= step;
    }
    cfloats turn = cfloats::load(first_turns);
    const cfloats rotor = cfloats::broadcast(cfloat(turned));
    for (int i = 0; i < count; i += cfloats::lanes) {
        cfloats::load(signal + i).minus(cfloats::broadcast(dc)).times(turn).store(baseband, i);
        turn = turn.times(rotor);
    }
}

/// Puts the even samples of the first `count` after them, and then the odd ones.
void append_halves(aligned_vector<float>& parts, int count)
{
    float* const values = parts.data();
    for (int i = 0; i < count; i += 2 * cfloats::lanes) {
        hn::Vec<floats> even, odd;
        hn::LoadInterleaved2(floats(), values + i, even, odd);
        hn::StoreU(even, floats(), values + count + i / 2);
        hn::StoreU(odd, floats(), values + count + (count + i) / 2);
    }
}

/// The baseband has `span` samples, and room for as many again.
void interpolate(planar_vector<float>& baseband,
                 int span,
                 const float* filters,
                 int taps,
                 int phases,
                 double start,
                 double step,
                 int count,
                 cfloat* output)
{
    // Filters are short, so wider vectors would only lengthen the horizontal sum.
    using narrow = hn::CappedTag<float, 8>;
    using cnarrow = complex_vector<narrow>;
    // Positions in 32.32 fixed point, rounded to the nearest phase.
    const auto stride = static_cast<uint64_t>(std::ldexp(step, 32));
    auto position = static_cast<uint64_t>(std::ldexp(start + 0.5 / phases, 32));
    const auto filter_at = [&](uint64_t at) {
        return filters + ((at & 0xFFFFFFFFU) * phases >> 32) * taps;
    };

    // At the input's own rate or half of it, but for a clock error, a run of outputs can share one
    // filter.
    constexpr int run = max_lanes;
    const long whole = step < 1.5 ? 1 : 2;
    const bool shares = std::abs(step / whole - 1) < 1.5e-4;
    if (shares && whole == 2) {
        append_halves(baseband.re, span);
        append_halves(baseband.im, span);
    }
    // Where every `whole`th sample from this one on lies side by side.
    const auto place_of = [&](uint64_t sample) {
        return whole == 1 ? sample : span + sample % 2 * (span / 2) + sample / 2;
    };
    int i = 0;
    for (; shares && i + run <= count; i += run, position += run * stride) {
        const uint64_t middle = position + run / 2 * stride;
        const float* filter = filter_at(middle);
        for (int n = 0; n < run; n += cfloats::lanes) {
            const uint64_t first = (middle >> 32) + whole * (n - run / 2);
            const uint64_t at_even = place_of(first), at_odd = place_of(first + 1);
            cfloats even = cfloats::zero(), odd = cfloats::zero();
            for (long k = 0, on = 0, apart = 2 / whole; k < taps; k += 2, on += apart) {
                even.add_scaled(cfloats::load(baseband, at_even + on),
                                hn::Set(floats(), filter[k]));
                odd.add_scaled(cfloats::load(baseband, at_odd + on),
                               hn::Set(floats(), filter[k + 1]));
            }
            even.plus(odd).store(output + i + n);
        }
    }
    for (; i < count; ++i, position += stride) {
        const float* filter = filter_at(position);
        cnarrow sum = cnarrow::zero();
        for (int k = 0; k < taps; k += cnarrow::lanes)
            sum.add_scaled(cnarrow::load(baseband, (position >> 32) + k),
                           hn::Load(narrow(), filter + k));
        output[i] = sum.sum();
    }
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(mix_down);
HWY_EXPORT(interpolate);

window_resampler::window_resampler(int taps,
                                   double edge,
                                   const std::function<double(double)>& response)
    // Rounding to a phase stays 60 dB down at the band edge.
    : d_taps(taps), d_phases(std::max(8, static_cast<int>(2048 * edge))),
      d_filters(d_phases * d_taps)
{
    for (int phase = 0; phase < d_phases; ++phase) {
        for (int k = 0; k < d_taps; ++k)
            d_filters[phase * d_taps + k] =
                response(k - (reach() - 1) - static_cast<double>(phase) / d_phases);
    }
}

window_resampler::window_resampler(double pass_edge, double stop_edge)
    : window_resampler(low_pass(pass_edge, stop_edge))
{
}

window_resampler window_resampler::low_pass(double pass_edge, double stop_edge)
{
    in_range("pass_edge", pass_edge, 1e-4, 0.5);
    const double transition = in_range("the transition band", stop_edge - pass_edge, 1e-3, 1);
    // Kaiser's formulas for 60 dB.
    constexpr double beta = 5.65;
    const int taps = round_up(static_cast<int>(std::ceil(3.63 / transition)) + 1, 8);
    const double bandwidth = pass_edge + stop_edge;
    return {taps, pass_edge, [=](double t) {
                const double sinc = t == 0 ? bandwidth : std::sin(pi * bandwidth * t) / (pi * t);
                return sinc * kaiser_window(2 * t / taps, beta);
            }};
}

window_resampler window_resampler::root_raised_cosine(double stretch, double rolloff)
{
    // Cut there, the pulse leaves intersymbol interference about 50 dB down.
    const int taps = round_up(static_cast<int>(std::ceil(3.5 / rolloff * stretch)), 8);
    return {taps, (1 + rolloff) / (2 * stretch), [=](double time) {
                // The offset steps aside from the formula's three removable poles.
                const double t = time / stretch + 1e-7, edge = 4 * rolloff * t;
                const double wave =
                    std::sin(pi * t * (1 - rolloff)) + edge * std::cos(pi * t * (1 + rolloff));
                return wave / (pi * t * (1 - edge * edge) * stretch);
            }};
}

void window_resampler::extract(const cfloat* signal,
                               long count,
                               const window& wanted,
                               cfloat* output)
{
    in_range("the window's start", wanted.start, -1e15, 1e15);
    in_range("the window's span", wanted.step * wanted.length, 1, 1 << 24);
    // One spare sample in front, which a shared filter may reach back to.
    const double whole = std::floor(wanted.start) - 1;
    const long first = static_cast<long>(whole) - (reach() - 1);
    const int span =
        round_up(static_cast<int>(wanted.step * wanted.length) + d_taps + 4, 2 * max_lanes);
    if (static_cast<int>(d_padded.size()) < span) {
        d_padded.resize(span);
        d_baseband = planar_vector<float>(2L * span);
    }

    const cfloat* source = d_padded.data();
    if (first >= 0 && first + span <= count) {
        source = signal + first;
    } else {
        for (long i = 0; i < span; ++i)
            d_padded[i] = first + i >= 0 && first + i < count ? signal[first + i] : wanted.dc;
    }
    const double phase = wanted.carrier_phase + wanted.carrier * (first - wanted.start);
    HWY_DYNAMIC_DISPATCH(mix_down)(source, span, wanted.dc, wanted.carrier, phase, d_baseband);
    const auto filter = HWY_DYNAMIC_DISPATCH(interpolate);
    filter(d_baseband,
           span,
           d_filters.data(),
           d_taps,
           d_phases,
           wanted.start - whole,
           wanted.step,
           wanted.length,
           output);
}

} // namespace gr::kalmanchan::kernel
#endif
