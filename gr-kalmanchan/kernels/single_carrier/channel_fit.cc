#include "kernels/single_carrier/channel_fit.h"

#include "kernels/single_carrier/hermitian_solver.h"
#include "kernels/single_carrier/symbol_rows.h"

#include <cmath>
#include <numeric>

namespace gr::kalmanchan::kernel {

namespace {
constexpr int usual_symbols = 64, symbols_per_tap = 4;
constexpr int most_taps = 20; // of a longer window, the strongest; the loop finds the others
constexpr int rounds = 5;
constexpr int placing_round = 1; // by then the taps show where the paths are
constexpr float starting_noise = 0.05F, least_noise = 1e-5F; // of the samples' power
constexpr float spare_power = 0.01F; // of the whole, for each tap after the window has moved
constexpr float first_spread = 4;    // of the paths about the middle, as 2 sigma^2 in symbols
} // namespace

/// Rows are padded to whole vectors, with a weight of zero.
struct channel_fit::solver {
    solver(int phases, int length, int most_symbols)
        : phases(phases), length(length), active(std::min(length, most_taps)),
          pitch(round_up(most_symbols + length, max_lanes)), delays(length), powers(length),
          weights(pitch), sent(pitch + length), unknown(pitch + length), heard(phases * pitch),
          weighted(active * pitch), scratch(2 * pitch), system(active), projections(active),
          amplitudes(active), reversed(length)
    {
    }

    planar_place shifted(int delay) { return {sent, length - delay}; }
    planar_place weighted_shift(int i) { return {weighted, i * pitch}; }
    float time(int row) const { return row - 0.5F * (rows - 1); }

    void set_symbols(const cfloat* known, int count)
    {
        rows = count + length - 1;
        padded = round_up(rows, max_lanes);
        for (int n = -length; n < padded; ++n) {
            const bool is_known = n >= 0 && n < count;
            shifted(0).put(n, is_known ? known[n] : 0);
            unknown[length + n] = !is_known;
        }
    }

    /// Returns the mean power.
    float read(const cfloat* samples, float gain, double omega)
    {
        const cfloat rotor(std::polar(1.0, -omega)), first(std::polar(1.0, -omega * time(0)));
        float power = 0;
        for (int p = 0; p < phases; ++p) {
            const planar_place row(heard, p * pitch);
            copy_to_row(samples + p, phases, rows, gain, row);
            cfloat turn = first;
            for (int n = 0; n < rows; ++n, turn *= rotor)
                row.put(n, row[n] * turn);
            for (int n = rows; n < padded; ++n)
                row.put(n, 0);
            power += correlate_rows(row, row, padded).real();
        }
        return power / (rows * phases);
    }

    void choose_delays()
    {
        std::iota(delays.begin(), delays.end(), 0);
        std::partial_sort(delays.begin(), delays.begin() + active, delays.end(), [&](int a, int b) {
            return powers[a] > powers[b] || (powers[a] == powers[b] && a < b);
        });
    }

    /// The normal equations, inverted.
    void prepare(float noise)
    {
        std::fill_n(weights.begin(), padded, noise);
        for (int k = 0; k < length; ++k)
            for (int n = 0; n < padded; ++n)
                weights[n] += powers[k] * unknown[length + n - k];
        for (int n = 0; n < padded; ++n)
            weights[n] = n < rows ? 1 / weights[n] : 0;
        for (int i = 0; i < active; ++i) {
            weigh(shifted(delays[i]), weighted_shift(i));
            for (int j = 0; j <= i; ++j)
                system.lower(i, j) = correlate_rows(shifted(delays[j]), weighted_shift(i), padded);
            system.lower(i, i) += 1 / powers[delays[i]];
        }
        system.invert();
    }

    void weigh(planar_place from, planar_place to) const
    {
        for (int n = 0; n < padded; ++n)
            to.re[n] = from.re[n] * weights[n];
        for (int n = 0; n < padded; ++n)
            to.im[n] = from.im[n] * weights[n];
    }

    /// Sets `amplitudes` to the taps that explain this row best, and takes their signal out of it.
    void explain(planar_place row)
    {
        for (int i = 0; i < active; ++i)
            projections[i] = correlate_rows(row, weighted_shift(i), padded);
        system.solve(projections.data(), amplitudes.data());
        std::fill(reversed.begin(), reversed.end(), cfloat());
        for (int i = 0; i < active; ++i)
            reversed[length - 1 - delays[i]] = -std::conj(amplitudes[i]);
        add_matched(row, shifted(length - 1), padded, reversed.data(), length);
    }

    /// The log-likelihood's slope and curvature in the carrier, and the energies of the rows and
    /// of their residual.
    struct round_sums {
        double pull = 0, information = 0;
        float heard = 0, residual = 0;
    };

    round_sums fit_phase(int phase, float noise, cfloat* taps)
    {
        const planar_place residual(heard, phase * pitch), turned(scratch, 0), copy(scratch, pitch);
        std::copy_n(residual.re, padded, copy.re);
        std::copy_n(residual.im, padded, copy.im);
        explain(residual);
        for (int i = 0; i < active; ++i)
            taps[delays[i] * phases + phase] = amplitudes[i];

        // A change of the carrier, less what the taps can make up for.
        round_sums sums;
        for (int n = 0; n < padded; ++n) {
            turned.put(n, (copy[n] - residual[n]) * cfloat(0, time(n)));
            sums.heard += std::norm(copy[n] * (weights[n] * noise));
            sums.residual += std::norm(residual[n] * (weights[n] * noise));
        }
        explain(turned);
        weigh(turned, copy);
        sums.pull = correlate_rows(residual, copy, padded).real();
        sums.information = correlate_rows(turned, copy, padded).real();
        return sums;
    }

    /// The rows' worth of samples, of which those with unknown symbols count for little, and the
    /// share of their noise that the taps leave.
    std::pair<float, float> freedom(float noise) const
    {
        float trusted = 0, weight = 0, fitted = 0;
        for (int n = 0; n < rows; ++n) {
            weight += weights[n] * noise;
            trusted += weights[n] * noise * weights[n] * noise;
        }
        for (int i = 0; i < active; ++i)
            fitted += 1 - system.inverse_diagonal(i) / powers[delays[i]];
        return {trusted, std::max(1 - fitted / weight, 1 / weight)};
    }

    /// Moves the powers' centroid to the window's middle. Returns the window's move in rows.
    int place_window()
    {
        float total = 0, moment = 0;
        for (int k = 0; k < length; ++k) {
            total += powers[k];
            moment += powers[k] * (k + 0.5F * (phases - 1) / phases);
        }
        const int move = std::lround(moment / total - 0.5F * (length - 1.0F / phases));
        std::rotate(powers.begin(), powers.begin() + (move + length) % length, powers.end());
        for (float& power : powers)
            power += spare_power * total;
        return move;
    }

    int phases, length, active, pitch, rows = 0, padded = 0;
    std::vector<int> delays; ///< the first `active` are fitted
    std::vector<float> powers, weights;
    planar_vector<float> sent;
    std::vector<float> unknown;
    planar_vector<float> heard, weighted, scratch;
    hermitian_solver system;
    std::vector<cfloat> projections, amplitudes, reversed;
};

channel_fit::channel_fit(int phases, int length)
    : d_length(length), d_most_symbols(std::max(usual_symbols, symbols_per_tap * length)),
      d_solver(std::make_unique<solver>(phases, length, d_most_symbols))
{
}

channel_fit::~channel_fit() = default;

bool channel_fit::fit(const sample_rows& samples,
                      const channel_guess& guess,
                      const cfloat* known,
                      int first,
                      int count,
                      fitted_channel& fitted)
{
    solver& s = *d_solver;
    s.set_symbols(known, std::min(count, d_most_symbols));
    fitted.row = guess.row;
    fitted.omega = guess.omega;
    fitted.middle = first - s.time(0);
    const auto read = [&] {
        return s.read(samples.at(fitted.row + first), fitted.gain, fitted.omega);
    };
    // The window may move, onto samples of any level.
    fitted.gain =
        peak_gain(samples.at(guess.row + first - d_length), (s.rows + 2 * d_length) * s.phases);
    const float power = read();
    if (!(power > 1e-20F))
        return false;

    for (int k = 0; k < d_length; ++k)
        s.powers[k] =
            guess.profile
                ? (*guess.profile)[k]
                : std::exp(-std::pow(k - 0.5F * (d_length - 1), 2.0F) / first_spread) + 1e-3F;
    const float scale = power / std::accumulate(s.powers.begin(), s.powers.end(), 0.0F);
    for (float& share : s.powers)
        share *= scale;
    s.choose_delays();

    float noise = starting_noise * power;
    const double prior = 1 / (guess.deviation * guess.deviation);
    for (int round = 0; round < rounds; ++round) {
        if (round > 0)
            read();
        s.prepare(noise);
        std::fill(fitted.taps.begin(), fitted.taps.end(), cfloat());
        solver::round_sums sums;
        for (int p = 0; p < s.phases; ++p) {
            // Behind a matched filter the phases share their noise, so they are averaged.
            const solver::round_sums phase = s.fit_phase(p, noise, fitted.taps.data());
            sums.pull += 2 * phase.pull / s.phases;
            sums.information += 2 * phase.information / s.phases;
            sums.heard += phase.heard / s.phases;
            sums.residual += phase.residual / s.phases;
        }
        fitted.omega_variance = 1 / (sums.information + prior);
        fitted.omega += (sums.pull + (guess.omega - fitted.omega) * prior) * fitted.omega_variance;
        const auto [trusted, free_share] = s.freedom(noise);
        noise = sums.residual / (trusted * free_share) + least_noise * power;
        fitted.unexplained = noise * trusted / (sums.heard + 1e-30F);

        std::fill(fitted.errors.begin(), fitted.errors.end(), noise / count);
        for (int i = 0; i < s.active; ++i) {
            const int k = s.delays[i];
            s.powers[k] = fitted.errors[k] = s.system.inverse_diagonal(i);
            for (int p = 0; p < s.phases; ++p)
                s.powers[k] += std::norm(fitted.taps[k * s.phases + p]) / s.phases;
        }
        if (round == placing_round && !guess.profile) {
            fitted.row += s.place_window();
            s.choose_delays();
        }
    }

    const float to_unit = 1 / std::sqrt(power);
    fitted.gain *= to_unit;
    fitted.noise = noise / power;
    for (cfloat& tap : fitted.taps)
        tap *= to_unit;
    for (float& error : fitted.errors)
        error /= power;
    return std::isfinite(fitted.noise + fitted.omega) && std::abs(fitted.omega) < pi;
}

} // namespace gr::kalmanchan::kernel
