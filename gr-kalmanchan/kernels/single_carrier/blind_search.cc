#include "kernels/single_carrier/blind_search.h"

#include <cmath>

namespace gr::kalmanchan::kernel {

namespace {
// A dense constellation's kurtosis is nearer to the noise's, and takes more symbols to show.
constexpr int psk_block = 256;
constexpr int qam_block = 768;
constexpr int longest_span = 17, starts = 5, padding = 8;
constexpr int iterations = 20;
constexpr float loading = 1e-3F; // of the diagonal: oversampled rows leave the system singular
// The iteration is z (3 - |z|^2), which would reverse the strongest outputs.
constexpr float kurtosis_pivot = 3;
constexpr float clear_line = 12;        // noise passes it in one bin of 160,000
constexpr float tone_share = 0.7F;      // of the outputs' energy in the product of neighbours
constexpr double line_deviation = 0.01; // rad a symbol
} // namespace

blind_search::blind_search(const frame_plan& plan, int phases, int length, double most_omega)
    : d_phases(std::min(phases, 2)), d_stride(phases / 2), d_length(length),
      d_span(std::min(length + 1, longest_span)),
      d_block(plan.has_constant_modulus() ? psk_block : qam_block), d_pitch(d_block + d_span),
      d_most_omega(most_omega), d_samples(d_phases * d_pitch), d_output(d_block),
      d_best(d_block + 1), d_system(d_phases * d_span), d_pulls(d_phases * d_span),
      d_weights(d_phases * d_span), d_fft(padding * d_block)
{
}

planar_place blind_search::input(int tap)
{
    return {d_samples, tap / d_span * d_pitch + tap % d_span};
}

bool blind_search::search(const frame_plan& plan, const sample_rows& samples, long row)
{
    d_line = {};
    const float gain = peak_gain(samples.at(row), extent() * samples.width());
    if (gain == 0)
        return false;
    for (int p = 0; p < d_phases; ++p)
        copy_to_row(
            samples.at(row) + p * d_stride, samples.width(), extent(), gain, input(p * d_span));
    prepare();
    for (int start = 0; start < starts; ++start) {
        equalize(d_span / 2 + start - starts / 2);
        if (const carrier_line line = find_line(plan.symmetry()); line.strength > d_line.strength) {
            d_line = line;
            std::copy(d_output.re.begin(), d_output.re.end(), d_best.re.begin());
            std::copy(d_output.im.begin(), d_output.im.end(), d_best.im.begin());
        }
    }
    if (is_a_tone())
        d_line = {};
    if (d_line.strength < clear_line || std::abs(d_line.omega) > d_most_omega + line_deviation)
        return false;
    d_row = row + main_delay();
    return true;
}

bool blind_search::is_out_of_range() const
{
    return d_line.strength > 2 * clear_line &&
           std::abs(d_line.omega) > d_most_omega + line_deviation;
}

void blind_search::prepare()
{
    const int taps = d_phases * d_span;
    double power = 1e-20;
    for (int i = 0; i < taps; ++i) {
        for (int j = 0; j <= i; ++j)
            d_system.lower(i, j) = correlate_rows(input(i), input(j), d_block);
        power += d_system.lower(i, i).real() / taps;
    }
    for (int i = 0; i < taps; ++i)
        d_system.lower(i, i) += loading * power;
    d_system.invert();
}

/// From the equalizer that has only this tap. The output has unit power.
void blind_search::equalize(int start)
{
    const planar_place output(d_output, 0);
    std::copy_n(input(start).re, d_block, output.re);
    std::copy_n(input(start).im, d_block, output.im);
    for (int iteration = 0;; ++iteration) {
        const float scale =
            std::sqrt(d_block / (correlate_rows(output, output, d_block).real() + 1e-20F));
        const bool last = iteration == iterations;
        for (int n = 0; n < d_block; ++n) {
            const float power = std::norm(output[n] * scale);
            const float factor = last ? 1 : std::max(kurtosis_pivot - power, 0.0F);
            output.put(n, output[n] * (scale * factor));
        }
        if (last)
            return;
        for (size_t tap = 0; tap < d_pulls.size(); ++tap)
            d_pulls[tap] = correlate_rows(input(tap), output, d_block);
        d_system.solve(d_pulls.data(), d_weights.data());
        std::fill_n(output.re, d_block, 0.0F);
        std::fill_n(output.im, d_block, 0.0F);
        for (int p = 0; p < d_phases; ++p)
            add_matched(output, input(p * d_span), d_block, &d_weights[p * d_span], d_span);
    }
}

blind_search::carrier_line blind_search::find_line(int symmetry)
{
    const planar_place output(d_output, 0);
    float energy = 1e-20F;
    for (int n = 0; n < d_block; ++n) {
        // Only the phase is raised to the whole power, or a few strong outputs would decide.
        const float power = std::norm(output[n]);
        const cfloat unit = output[n] / std::sqrt(power + 1e-20F);
        cfloat raised = power * std::min(power, 2.0F);
        for (int k = 0; k < symmetry; ++k)
            raised *= unit;
        d_fft.input()[n] = raised;
        energy += std::norm(raised);
    }
    const int size = d_fft.size();
    std::fill(d_fft.input() + d_block, d_fft.input() + size, cfloat());
    const cfloat* spectrum = d_fft.run();
    int peak = 0;
    float most = 0;
    for (int bin = 0; bin < size; ++bin)
        if (std::norm(spectrum[bin]) > most) {
            most = std::norm(spectrum[bin]);
            peak = bin;
        }
    const int cycles = peak - (2 * peak > size ? size : 0);
    return {most / energy, 2 * pi * cycles / (size * symmetry), spectrum[peak]};
}

/// A tone has a constant modulus and a line too.
bool blind_search::is_a_tone()
{
    const planar_place best(d_best, 0);
    return std::abs(correlate_rows(best, best + 1, d_block)) > tone_share * d_block;
}

int blind_search::main_delay()
{
    int delay = 0;
    float most = 0;
    for (int tap = 0; tap < d_phases * d_span; ++tap)
        if (const float path = std::norm(correlate_rows(input(tap), {d_best, 0}, d_block));
            path > most) {
            most = path;
            delay = tap % d_span;
        }
    return delay;
}

channel_guess blind_search::guess(const frame_plan& plan, int first, int count, cfloat* symbols)
{
    const double angle = std::arg(d_line.amplitude / plan.moment()) / plan.symmetry();
    for (int n = first; n < first + count; ++n) {
        const cfloat back(std::polar(1.0, -angle - d_line.omega * n));
        *symbols++ = plan.payload().nearest(planar_place(d_best, 0)[n] * back);
    }
    return {d_row + first - (d_length - 1) / 2, d_line.omega, line_deviation};
}

} // namespace gr::kalmanchan::kernel
