// Bits to constellation points and back. As in GNU Radio, the first bit is an index's lowest.
#pragma once

#include "kernels/modem/alphabet.h"
#include "kernels/modem/qam.h"

#include <gnuradio/digital/constellation.h>

#include <algorithm>
#include <array>
#include <limits>

namespace gr::kalmanchan::bit_mapping {

constexpr int most_bits = 6;

/// Those of digital.ofdm_tx up to 8-PSK, whose QPSK may have any power; then Gray-coded QAM.
inline std::vector<gr_complex> alphabet(const char* name, int bits, bool unit_power)
{
    if (bits != 4 && bits != most_bits)
        kernel::in_range(name, bits, 1, 3);
    std::vector<gr_complex> points(1 << bits);
    if (bits == 1)
        points = digital::constellation_bpsk::make()->points();
    if (bits == 2)
        points = digital::constellation_qpsk::make()->points();
    if (bits == 3)
        points = digital::constellation_8psk::make()->points();
    for (size_t index = 0; bits > 3 && index < points.size(); ++index) {
        std::array<uint8_t, most_bits> label{};
        for (int bit = 0; bit < bits; ++bit)
            label[bit] = index >> bit & 1;
        kernel::qam_map(label.data(), 1, bits, &points[index]);
    }
    return unit_power ? kernel::alphabet(points).points : points;
}

inline void append_bits(std::vector<uint8_t>& bits, unsigned value, int count)
{
    for (int bit = 0; bit < count; ++bit)
        bits.push_back(value >> bit & 1);
}

/// Bits beyond the end are zero.
inline unsigned value_of(const std::vector<uint8_t>& bits, size_t first, int count)
{
    unsigned value = 0;
    for (int bit = 0; bit < count && first + bit < bits.size(); ++bit)
        value |= static_cast<unsigned>(bits[first + bit]) << bit;
    return value;
}

inline std::vector<gr_complex>
to_points(const std::vector<uint8_t>& bits, const std::vector<gr_complex>& alphabet, int per_point)
{
    std::vector<gr_complex> points;
    for (size_t first = 0; first < bits.size(); first += per_point)
        points.push_back(alphabet[value_of(bits, first, per_point)]);
    return points;
}

/// The log odds of a 1, from the nearest point with each value of the bit.
inline std::vector<float> to_soft_bits(const std::vector<gr_complex>& points,
                                       const std::vector<float>& variances,
                                       const std::vector<gr_complex>& alphabet,
                                       int per_point)
{
    std::vector<float> soft;
    soft.reserve(points.size() * per_point);
    std::array<float, 1 << most_bits> distances{};
    for (size_t n = 0; n < points.size(); ++n) {
        for (size_t index = 0; index < alphabet.size(); ++index)
            distances[index] = std::norm(points[n] - alphabet[index]);
        for (int bit = 0; bit < per_point; ++bit) {
            float zero = std::numeric_limits<float>::max(), one = zero;
            for (size_t low = 0, step = 1U << bit; low < alphabet.size();
                 low = (low + 1 + step) & ~step) {
                zero = std::min(zero, distances[low]);
                one = std::min(one, distances[low | step]);
            }
            soft.push_back((zero - one) / variances[n]);
        }
    }
    return soft;
}

} // namespace gr::kalmanchan::bit_mapping
