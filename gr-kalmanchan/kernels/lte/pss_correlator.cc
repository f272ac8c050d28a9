#include "kernels/lte/pss_correlator.h"

#include "kernels/core/simd_config.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/lte/pss_correlator.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/core/complex_simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

void match_bins(const planar_vector<float>& spectra,
                long first,
                const planar_vector<float>& matched,
                cfloat* products)
{
    for (size_t k = 0; k < matched.re.size(); k += cfloats::lanes)
        cfloats::load(spectra, first + k).times(cfloats::load(matched, k)).store(products + k);
}

void weigh_powers(const cfloat* values, const float* weights, int count, float* powers)
{
    for (int i = 0; i < count; i += cfloats::lanes)
        hn::StoreU(hn::Mul(cfloats::load(values + i).power(), hn::Load(floats(), weights + i)),
                   floats(),
                   powers + i);
}

/// At each start, the highest sum along any line.
void sum_lines(const float* powers,
               const std::vector<int>& lines,
               int halves,
               aligned_vector<float>& heights)
{
    constexpr int together = 4; // enough sums to hide an addition's latency
    for (size_t i = 0; i < heights.size(); i += together * cfloats::lanes) {
        hn::Vec<floats> best[together], sum[together];
        std::fill_n(best, together, hn::Zero(floats()));
        for (size_t line = 0; line < lines.size(); line += halves) {
            std::fill_n(sum, together, hn::Zero(floats()));
            for (int half = 0; half < halves; ++half) {
                const float* from = powers + lines[line + half] + i;
                for (int v = 0; v < together; ++v)
                    sum[v] = hn::Add(sum[v], hn::LoadU(floats(), from + v * cfloats::lanes));
            }
            for (int v = 0; v < together; ++v)
                best[v] = hn::Max(best[v], sum[v]);
        }
        for (int v = 0; v < together; ++v)
            hn::Store(best[v], floats(), &heights[i + v * cfloats::lanes]);
    }
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(match_bins);
HWY_EXPORT(weigh_powers);
HWY_EXPORT(sum_lines);

namespace lte {
namespace {

constexpr int block_size = 8 * base_fft, hop = block_size - base_fft;
constexpr int bins_per_step = block_size / base_fft / pss_correlator::steps_per_subcarrier;
/// At half the base rate: the starts in a half frame, and how wide a peak's echoes lie.
constexpr int starts = pss_correlator::half_frame / 2, peak_width = 10;
/// A strong cell's sync signals and PBCH, which repeat, make lesser peaks within five symbols.
constexpr int crowd_width = 5 * base_subframe / max_subframe_symbols / 2;
/// Of the mean energy: the least that a stretch is taken to have, so that silence cannot win.
constexpr double energy_floor = 0.1;
constexpr float usual_deviations = 8; ///< noise has under 1 % of its variance beyond

} // namespace

pss_correlator::pss_correlator(const cfloat* samples, long count, double largest_clock_error)
    : d_blocks(static_cast<int>((in_range("the samples", count, 1, 1 << 20) + hop - 1) / hop)),
      d_halves(static_cast<int>((count + half_frame - 1) / half_frame)),
      d_most_drift(static_cast<int>(in_range("the clock error", largest_clock_error, 0, 1e-3) *
                                    (d_halves - 1) * starts)),
      d_forward(block_size), d_backward(block_size / 2, false),
      d_spectra(static_cast<size_t>(d_blocks) * block_size), d_weights(d_blocks * hop / 2),
      d_powers(d_halves * starts + hop / 2 + 2 * d_most_drift), d_heights(starts)
{
    for (long block = 0; block < d_blocks; ++block) {
        for (long i = 0; i < block_size; ++i)
            d_forward.input()[i] = block * hop + i < count ? samples[block * hop + i] : 0;
        const cfloat* bins = d_forward.run();
        for (int k = 0; k < block_size; ++k) {
            d_spectra.re[block * block_size + k] = bins[k ^ block_size / 2].real();
            d_spectra.im[block * block_size + k] = bins[k ^ block_size / 2].imag();
        }
    }
    weigh(samples, count);
    // The line without drift comes first, and so wins a tie.
    for (int line = 0; line <= 2 * d_most_drift; ++line) {
        const double last = line % 2 ? (line + 1) / 2 : -line / 2;
        for (int half = 0; half < d_halves; ++half)
            d_lines.push_back(d_most_drift + half * starts +
                              std::lround(last * half / std::max(d_halves - 1, 1)));
    }
}

/// Dividing by the local energy keeps bursts, such as a TDD uplink, from winning.
void pss_correlator::weigh(const cfloat* samples, long count)
{
    std::vector<double> energy(count + 1);
    for (long i = 0; i < count; ++i)
        energy[i + 1] = energy[i] + std::norm(samples[i]);
    const double floor = energy_floor * energy[count] / count * base_fft;
    for (long i = 0; floor > 0 && i < count; i += 2)
        d_weights[i / 2] = 1 / (energy[std::min(i + base_fft, count)] - energy[i] + floor);
}

long pss_correlator::trials() const { return starts * (2L * d_most_drift + 1); }

std::vector<pss_correlator::peak> pss_correlator::find(const std::vector<cfloat>& body, int steps)
{
    require(body.size() == base_fft, "the PSS must have 128 samples");
    in_range("steps", steps, 0, most_steps);
    std::fill(std::copy(body.begin(), body.end(), d_forward.input()),
              d_forward.input() + block_size,
              cfloat());
    const cfloat* bins = d_forward.run();
    planar_vector<float> matched(block_size / 2);
    for (int k = 0; k < block_size / 2; ++k) {
        const cfloat bin = bins[(k + 3 * block_size / 4) % block_size] / float(block_size);
        matched.re[k] = bin.real();
        matched.im[k] = -bin.imag();
    }

    std::vector<peak> peaks;
    const std::vector<int> level_line(d_lines.begin(), d_lines.begin() + d_halves);
    for (int step = -steps; step <= steps; ++step) {
        correlate(matched, step);
        HWY_DYNAMIC_DISPATCH(sum_lines)(d_powers.data(), level_line, d_halves, d_heights);
        const peak usual = usual_heights(step);
        HWY_DYNAMIC_DISPATCH(sum_lines)(d_powers.data(), d_lines, d_halves, d_heights);
        const peak highest = take_highest(usual);
        peaks.insert(peaks.end(), {highest, take_highest(usual)});
        clear_around(highest.start / 2, crowd_width);
        peaks.push_back(take_highest(usual));
    }
    return peaks;
}

void pss_correlator::correlate(const planar_vector<float>& matched, int step)
{
    const auto match = HWY_DYNAMIC_DISPATCH(match_bins);
    const auto weigh_block = HWY_DYNAMIC_DISPATCH(weigh_powers);
    for (long block = 0; block < d_blocks; ++block) {
        const long first = block * block_size + block_size / 4 + step * bins_per_step;
        match(d_spectra, first, matched, d_backward.input());
        const long at = block * hop / 2;
        weigh_block(d_backward.run(), &d_weights[at], hop / 2, &d_powers[d_most_drift + at]);
    }
}

/// Peaks are cut down first, or a strong cell's would swell the variance and hide a weak one's.
pss_correlator::peak pss_correlator::usual_heights(int step)
{
    const auto mean = [&] { return std::reduce(d_heights.begin(), d_heights.end()) / starts; };
    const float limit = mean() * (1 + usual_deviations / std::sqrt(static_cast<float>(d_halves)));
    for (float& height : d_heights)
        height = std::min(height, limit);
    const float usual = mean();
    const float squares =
        std::transform_reduce(d_heights.begin(), d_heights.end(), d_heights.begin(), 0.0F);
    return {step, 0, 0, 0, usual, squares / starts - usual * usual};
}

pss_correlator::peak pss_correlator::take_highest(peak usual)
{
    const auto highest = std::max_element(d_heights.begin(), d_heights.end());
    const int start = static_cast<int>(highest - d_heights.begin());
    usual.start = 2 * start;
    for (size_t line = 0; *highest > 0 && line < d_lines.size(); line += d_halves) {
        float height = 0;
        for (int half = 0; half < d_halves; ++half)
            height += d_powers[d_lines[line + half] + start];
        if (height > usual.height) {
            const int span = d_lines[line + d_halves - 1] - d_lines[line];
            usual.drift = d_halves > 1 ? 2.0F * span / (d_halves - 1) - half_frame : 0;
            usual.height = height;
        }
    }
    clear_around(start, peak_width);
    return usual;
}

void pss_correlator::clear_around(int start, int width)
{
    for (int i = start - width; i < start + width; ++i)
        d_heights[(i + starts) % starts] = 0;
}

} // namespace lte
} // namespace gr::kalmanchan::kernel
#endif
