#include "kernels/single_carrier/preamble_search.h"

#include "kernels/core/simd_config.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/single_carrier/preamble_search.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/core/complex_simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

/// Of one piece and phase, with a place in each lane.
template <int width>
HWY_INLINE hn::Vec<floats> explained_energy(planar_place row, const cfloat* filters, int rows)
{
    cfloats sums[width];
    for (cfloats& sum : sums)
        sum = cfloats::zero();
    for (int n = 0; n < rows; ++n, filters += width) {
        const cfloats sample = cfloats::load(row.re + n, row.im + n);
        for (int shift = 0; shift < width; ++shift)
            sums[shift].add_product_conj(sample, cfloats::broadcast(filters[shift]));
    }
    auto energy = hn::Zero(floats());
    for (const cfloats& sum : sums)
        energy = hn::Add(energy, sum.power());
    return energy;
}

void best_shares(const preamble_search::filter_bank& bank,
                 planar_place samples,
                 float* shares,
                 float* carriers)
{
    constexpr int lanes = cfloats::lanes;
    const floats d;
    const int rows = bank.piece_rows, phases = bank.phases;
    // By phase and place.
    std::array<std::array<float, max_lanes + 1>, 2> energies{}, explained{};
    const auto both = [&](const auto& sums, int at, int later) HWY_ATTR {
        return hn::Add(hn::LoadU(d, &sums[0][at + later]), hn::LoadU(d, &sums[1][at]));
    };
    for (int p = 0; p < phases; ++p)
        for (int at = 0; at < max_lanes; at += lanes) {
            auto sum = hn::Set(d, 1e-30F);
            for (int n = p * bank.pitch + at, end = n + bank.pieces * rows; n < end; ++n)
                sum = hn::Add(sum, cfloats::load(samples.re + n, samples.im + n).power());
            hn::StoreU(sum, d, &energies[p][at]);
        }

    for (int carrier = 0; carrier < bank.carriers; ++carrier) {
        for (int p = 0; p < phases; ++p)
            for (int at = 0; at < max_lanes; at += lanes) {
                const cfloat* filters = &bank.filters[carrier * bank.pieces * rows * bank.width];
                auto sum = hn::Zero(d);
                for (int piece = 0; piece < bank.pieces; ++piece, filters += rows * bank.width) {
                    const planar_place row = samples + (p * bank.pitch + piece * rows + at);
                    sum = hn::Add(sum,
                                  bank.width == 4 ? explained_energy<4>(row, filters, rows)
                                                  : explained_energy<6>(row, filters, rows));
                }
                hn::StoreU(sum, d, &explained[p][at]);
            }
        for (int later = 0; later < phases; ++later)
            for (int at = 0; at < max_lanes; at += lanes) {
                const auto share = hn::Div(both(explained, at, later), both(energies, at, later));
                const auto best = hn::LoadU(d, shares + at);
                hn::StoreU(hn::IfThenElse(hn::Gt(share, best),
                                          hn::Set(d, carrier),
                                          hn::LoadU(d, carriers + at)),
                           d,
                           carriers + at);
                hn::StoreU(hn::Max(share, best), d, shares + at);
            }
    }
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(best_shares);

namespace {
constexpr int wide_word = 24; // symbols from which six shifts leave enough rows; else four
constexpr int longest_piece = 36;
// Carriers for each turn over a piece. A short word's threshold leaves little room for a miss.
constexpr int wide_density = 3, narrow_density = 8;
constexpr float noise_chance = 1e-6F;
// A word of 13 passes this from an SNR of 6 dB. Noise does so often, and a trial must sort it out.
constexpr float highest_threshold = 0.85F;

/// Gram-Schmidt on the shifts. One that the others already span is left at zero.
std::vector<cdouble> orthonormal_shifts(const cfloat* symbols, int rows, int width)
{
    std::vector<cdouble> basis(rows * width);
    for (int shift = 0; shift < width; ++shift) {
        const auto product = [&](int other) {
            cdouble sum = 0;
            for (int n = 0; n < rows; ++n)
                sum += basis[n * width + shift] * std::conj(basis[n * width + other]);
            return sum;
        };
        for (int n = 0; n < rows; ++n)
            basis[n * width + shift] = symbols[n + shift];
        const double whole = product(shift).real();
        for (int other = 0; other < shift; ++other) {
            const cdouble overlap = product(other);
            for (int n = 0; n < rows; ++n)
                basis[n * width + shift] -= overlap * basis[n * width + other];
        }
        const double left = product(shift).real();
        for (int n = 0; n < rows; ++n)
            basis[n * width + shift] *= left > 1e-6 * whole ? 1 / std::sqrt(left) : 0;
    }
    return basis;
}

/// The share that `fitted` of `rows` dimensions of white noise pass with this chance.
float beta_threshold(int fitted, int rows, double chance)
{
    double low = 0, high = 1;
    for (int halving = 0; halving < 20; ++halving) {
        const double share = (low + high) / 2;
        (binomial_cdf(fitted - 1, rows - 1, share) > chance ? low : high) = share;
    }
    return high;
}
} // namespace

preamble_search::preamble_search(const frame_plan& plan, int phases, double most_omega)
    : d_width(plan.word_length() < wide_word ? 4 : 6), d_lead(plan.word_start() + d_width - 1)
{
    const int usable = plan.word_length() - d_width + 1;
    const int pieces = (usable + longest_piece - 1) / longest_piece, rows = usable / pieces;
    d_rows = pieces * rows;
    d_spacing = 2 * pi / (rows * (d_width == 4 ? narrow_density : wide_density));
    d_threshold =
        std::min(beta_threshold(pieces * d_width, d_rows, noise_chance), highest_threshold);
    const int steps = std::lround(most_omega / d_spacing);
    d_bank = {phases, d_rows + max_lanes, d_width, pieces, rows, 2 * steps + 1, {}};
    d_samples = planar_vector<float>(phases * d_bank.pitch);

    d_bank.filters.resize(d_bank.carriers * d_rows * d_width);
    for (int piece = 0; piece < pieces; ++piece) {
        const auto basis = orthonormal_shifts(plan.word() + piece * rows, rows, d_width);
        for (int carrier = 0; carrier < d_bank.carriers; ++carrier)
            for (int i = 0; i < rows * d_width; ++i) {
                const int row = i / d_width;
                d_bank.filters[(carrier * pieces + piece) * rows * d_width + i] =
                    cfloat(basis[i] * std::polar<double>(1, (carrier - steps) * d_spacing * row));
            }
    }
}

std::array<preamble_search::match, preamble_search::places>
preamble_search::test(const sample_rows& samples, long first_place)
{
    const cfloat* first = samples.at(first_place + d_lead);
    const float gain = peak_gain(first, d_bank.pitch * d_bank.phases);
    for (int p = 0; p < d_bank.phases; ++p)
        copy_to_row(first + p, d_bank.phases, d_bank.pitch, gain, {d_samples, p * d_bank.pitch});
    std::array<float, max_lanes> shares{}, carriers{};
    HWY_DYNAMIC_DISPATCH(best_shares)(d_bank, {d_samples, 0}, shares.data(), carriers.data());

    std::array<match, places> matches{};
    const int steps = d_bank.carriers / 2;
    for (int i = 0; i < places; ++i)
        matches[i] = {shares[i], (carriers[i] - steps) * d_spacing};
    return matches;
}

} // namespace gr::kalmanchan::kernel
#endif
