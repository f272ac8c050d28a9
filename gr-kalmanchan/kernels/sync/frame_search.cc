#include "kernels/sync/frame_search.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::kalmanchan::kernel {
namespace {

/// A clock error of 60 ppm moves the last segment by half a symbol over this many.
constexpr int max_extent = 8192;
/// Weaker peaks are not worth checking: noise alone gives them in most windows.
constexpr double min_score = 5;

int transform_size(const frame_format& format)
{
    int size = 256;
    while (size < 8 * (format.coherent + format.taps))
        size *= 2;
    return size;
}

/// Overlap-save, in which a carrier is a whole number of bins.
class correlator
{
public:
    correlator(std::shared_ptr<const known_parts> known, const frame_format& format)
        : d_known(std::move(known)), d_length(2 * format.coherent), d_spread(2 * format.taps),
          d_size(transform_size(format)), d_lags(d_size - d_length),
          d_hop(std::max(1, 3 * d_size / (4 * d_length))),
          d_reach(static_cast<int>(std::lround(format.max_carrier / 2 * d_size / d_hop))),
          d_forward(d_size), d_backward(d_size, false),
          d_powers(static_cast<size_t>(2 * d_reach + 1) * d_lags), d_weights(d_lags)
    {
        const size_t wanted = 2 * static_cast<size_t>(format.segments);
        for (int step = 0; step < 2 * d_known->steps(); ++step) {
            for (const int start : d_known->segments(step % d_known->steps())) {
                const int offset = start + step / d_known->steps() * d_known->period();
                if (d_offsets.empty() || (d_offsets.size() < wanted && offset < max_extent))
                    add_segment(start, offset);
            }
        }
    }

    int window() const { return d_known->period() + (d_offsets.back() + d_length + d_spread) / 2; }

    std::vector<frame_guess> find(const std::vector<cfloat>& samples)
    {
        d_energy.assign(1, 0);
        for (const cfloat sample : samples)
            d_energy.push_back(d_energy.back() + std::norm(sample));
        peak narrow, wide;
        for (int first = 0; first < 2 * d_known->period(); first += d_lags - d_spread) {
            std::fill(d_powers.begin(), d_powers.end(), 0.0F);
            for (size_t segment = 0; segment < d_offsets.size(); ++segment)
                correlate(samples, first + d_offsets[segment], d_spectra[segment]);
            for (int carrier = -d_reach; carrier <= d_reach; ++carrier)
                look_for_peaks(first, carrier, narrow, wide);
        }
        const auto count = static_cast<double>(d_offsets.size());
        const double narrow_score = normal_score(narrow.power, count);
        const double wide_score = normal_score(wide.power / 2, count * d_spread / 2);
        if (!(std::max(narrow_score, wide_score) > min_score))
            return {};
        const peak& best = narrow_score > wide_score ? narrow : wide;
        return {{best.lag / 2, 2.0 * best.carrier * d_hop / d_size, d_known}};
    }

private:
    struct peak {
        double power = 0, lag = 0;
        int carrier = 0;
    };

    void add_segment(int start, int offset)
    {
        std::fill_n(d_forward.input(), d_size, cfloat());
        float energy = 0;
        for (int i = 0; i < d_length / 2; ++i) {
            d_forward.input()[2 * i] = *d_known->symbols(start + i);
            energy += std::norm(*d_known->symbols(start + i));
        }
        d_spectra.push_back(matched_spectrum(d_forward, 1 / (std::sqrt(energy) * d_size)));
        d_offsets.push_back(2 * offset);
    }

    void
    correlate(const std::vector<cfloat>& samples, int first, const std::vector<cfloat>& matched)
    {
        const int end = static_cast<int>(samples.size());
        for (int i = 0; i < d_size; ++i)
            d_forward.input()[i] = first + i < end ? samples[first + i] : cfloat();
        // Dividing by the local power keeps bursts from winning, and gives noise a mean of one.
        for (int lag = 0; lag < d_lags; ++lag) {
            const int from = std::min(first + lag, end), to = std::min(from + d_length, end);
            d_weights[lag] = 1 / std::max(1e-3, (d_energy[to] - d_energy[from]) / d_length);
        }
        const cfloat* spectrum = d_forward.run();
        for (int carrier = -d_reach; carrier <= d_reach; ++carrier) {
            const cfloat* correlation =
                correlate_at_carrier(spectrum, matched, carrier * d_hop, d_backward);
            float* powers = row(carrier);
            for (int lag = 0; lag < d_lags; ++lag)
                powers[lag] += std::norm(correlation[lag]) * d_weights[lag];
        }
    }

    /// One path shows best alone, and many show best together.
    void look_for_peaks(int first, int carrier, peak& narrow, peak& wide)
    {
        const float* powers = row(carrier);
        const int lags = std::min(d_lags - d_spread, 2 * d_known->period() - first);
        double sum = std::accumulate(powers, powers + d_spread, 0.0);
        for (int lag = 0; lag < lags; ++lag) {
            if (powers[lag] > narrow.power)
                narrow = {powers[lag], static_cast<double>(first + lag), carrier};
            if (sum > wide.power)
                wide = {sum, first + lag + (d_spread - 1) / 2.0, carrier};
            sum += powers[lag + d_spread] - powers[lag];
        }
    }

    float* row(int carrier) { return &d_powers[static_cast<size_t>(carrier + d_reach) * d_lags]; }

    std::shared_ptr<const known_parts> d_known;
    int d_length, d_spread; ///< of a segment and of the channel, in samples
    int d_size, d_lags;
    int d_hop, d_reach; ///< bins between two carriers, and carriers on each side
    fft d_forward, d_backward;
    std::vector<int> d_offsets;
    std::vector<std::vector<cfloat>> d_spectra;
    std::vector<float> d_powers, d_weights;
    std::vector<double> d_energy; ///< cumulative
};

} // namespace

std::vector<cfloat> matched_spectrum(fft& forward, float gain)
{
    const int size = forward.size();
    const cfloat* spectrum = forward.run();
    std::vector<cfloat> matched(2L * size);
    for (int bin = 0; bin < 2 * size; ++bin)
        matched[bin] = gain * std::conj(spectrum[bin % size]);
    return matched;
}

const cfloat* correlate_at_carrier(const cfloat* spectrum,
                                   const std::vector<cfloat>& matched,
                                   int bins,
                                   fft& backward)
{
    const int size = backward.size();
    const cfloat* rotated = matched.data() + (size - bins) % size;
    std::transform(spectrum, spectrum + size, rotated, backward.input(), std::multiplies<>());
    return backward.run();
}

frame_search correlation_search(std::shared_ptr<const known_parts> known,
                                const frame_format& format)
{
    const int period = known->period();
    auto search = std::make_shared<correlator>(std::move(known), format);
    return {period, search->window(), "", [search](const std::vector<cfloat>& samples) {
                return search->find(samples);
            }};
}

} // namespace gr::kalmanchan::kernel
