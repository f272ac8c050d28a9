#include "kernels/lte/model_check.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::kalmanchan::kernel::lte {
namespace {

using surprise = surprise_meter::surprise;

/// Ratios to the fit that mean another channel. Even on the narrowest cell a subframe's noise is a
/// mean over dozens of pilots, which chance does not move so far.
constexpr double louder = 3, quieter = 0.1;
constexpr double jump = 10;            ///< of the fading's surprise over the noise's
constexpr double refit_surprise = 1.3; ///< a ratio to the fit, either way, that ends a rest
constexpr int longest_doubt = 9;
/// A drift counts as so many, and a quiet check takes one off: paths are given up after two drifts
/// in a row, or if they drift at more than one check in four.
constexpr int drift_weight = 3, most_drifts = 6;

bool is_heard(const surprise& one) { return !std::isnan(one.noise); }

bool is_usual(const surprise& one)
{
    return one.noise < louder && one.noise > quieter && !(one.fading > louder);
}

/// The subframes that were heard after the last usual one.
struct odd_end {
    int first, count = 0;

    explicit odd_end(const std::vector<surprise>& seen) : first(static_cast<int>(seen.size()))
    {
        for (int i = first - 1; i >= 0 && !is_usual(seen[i]); --i) {
            if (is_heard(seen[i])) {
                first = i;
                ++count;
            }
        }
    }
};

double loudest_from(const std::vector<surprise>& seen, int first, double at_least)
{
    for (auto one = seen.begin() + std::max(first, 0); one != seen.end(); ++one)
        at_least = std::fmax(at_least, one->noise);
    return at_least;
}

/// The first subframe of another channel, or one past the last. One odd subframe may be a burst of
/// noise; but a jump of phase or gain shows in the fading alone, and counts at once.
int start_of_change(const std::vector<surprise>& seen, const odd_end& odd, double loudest)
{
    const auto end = odd.count > 1 ? seen.begin() + odd.first : seen.end();
    const auto jumps = [&](const surprise& one) { return one.fading > jump * loudest; };
    return static_cast<int>(std::find_if(seen.begin(), end, jumps) - seen.begin());
}

} // namespace

model_check::model_check(const cell& served, int longest_stride)
    : d_cell(served), d_ports(std::min(served.ports, 2)),
      d_longest_stride(in_range("longest_stride", longest_stride, 1, short_memory)),
      d_estimates(2L * max_prb)
{
    d_pilots.set_cell(served);
}

void model_check::keep_one_port()
{
    require(!d_meter, "the ports are chosen before the first fit");
    d_ports = 1;
}

bool model_check::observe(const cfloat* grid, int stride, int count, int subframe)
{
    in_range("the cell's subcarriers", d_cell.subcarriers(), 1, stride);
    in_range("subframe", subframe, 0, 9);
    if (d_unchecked == 0)
        d_stride = d_meter && !d_change ? std::min(d_stride + 1, d_longest_stride) : 1;
    grid += (stride - d_cell.subcarriers()) / 2;
    for (int i = 0; i < count; ++i, grid += d_cell.subframe_symbols() * stride)
        remember(grid, stride, (subframe + i) % 10);
    d_unchecked += count;
    if (d_unchecked < d_stride)
        return false;

    const int fresh = std::exchange(d_unchecked, 0);
    d_age += fresh;
    d_change.reset();
    const bool is_due = !d_meter || check(*d_meter, fresh);
    if (d_change)
        d_meter.reset();
    keep_last(memory);
    return is_due || d_age >= d_next_fit;
}

void model_check::remember(const cfloat* grid, int stride, int subframe)
{
    if (d_spare.empty())
        d_spare.emplace_back(d_ports * row_of_ports());
    d_history.push_back(std::move(d_spare.back()));
    d_spare.pop_back();
    cfloat* row = d_history.back().data();
    const int symbols = d_cell.subframe_symbols(), count = d_pilots.count();
    for (int port = 0; port < d_ports; ++port) {
        for (int symbol = 0; symbol < symbols; ++symbol) {
            const int comb = pilots::comb(d_cell, port, symbol);
            if (comb < 0)
                continue;
            if (d_pilots.measure(
                    grid + symbol * stride, subframe * symbols + symbol, comb, d_estimates))
                for (int m = 0; m < count; ++m)
                    row[m] = {d_estimates.re[m], d_estimates.im[m]};
            else
                std::fill_n(row, count, cfloat());
            row += count;
        }
    }
}

void model_check::keep_last(int count)
{
    for (; static_cast<int>(d_history.size()) > count; d_history.pop_front())
        d_spare.push_back(std::move(d_history.front()));
}

/// Do the `fresh` subframes, and the doubtful ones before them, call for a fit?
bool model_check::check(surprise_meter& meter, int fresh)
{
    const int count = fresh + d_doubtful;
    d_newest.clear();
    for (auto subframe = d_history.end() - count; subframe != d_history.end(); ++subframe)
        d_newest.push_back(subframe->data());
    const std::vector<surprise>& seen = meter.measure(d_newest);

    const odd_end odd(seen);
    const int kept = count - start_of_change(seen, odd, loudest_from(seen, 0, d_last_loudest));
    if (kept) {
        keep_last(kept);
        d_age = kept;
        d_change = fresh - kept;
        d_next_fit = d_doubtful = d_drifts = 0;
        return true;
    }
    d_last_loudest = loudest_from(seen, count - surprise_meter::overlap / pilot_rows, 1);
    d_doubtful = count - odd.first <= longest_doubt ? count - odd.first : 0;
    meter.move_on(d_doubtful);
    return needs_refit(meter, seen);
}

/// For the same channel: have its noise, its fading or its paths moved from the fit?
bool model_check::needs_refit(surprise_meter& meter, const std::vector<surprise>& seen)
{
    double noise = 0, fading = 0;
    int heard = 0, windows = 0;
    for (auto one = seen.begin(); one != seen.end() - d_doubtful; ++one) {
        if (!is_heard(*one))
            continue;
        noise += one->noise;
        ++heard;
        fading += std::isnan(one->fading) ? 0 : one->fading;
        windows += !std::isnan(one->fading);
    }
    if (!heard)
        return false;
    noise /= heard;
    fading = windows ? fading / windows : 1;
    // The fading has slowed, and only new pilots can show by how much.
    if (fading < std::min(noise, 1.0) / d_refit_limit)
        keep_last(std::max(static_cast<int>(seen.size()), short_memory));
    const bool has_drifted = meter.has_paths() && meter.paths_have_drifted(noise);
    if (meter.has_paths())
        d_drifts = has_drifted ? d_drifts + drift_weight : std::max(d_drifts - 1, 0);
    const auto holds = [&](double ratio) {
        return 1 / d_refit_limit < ratio && ratio < d_refit_limit;
    };
    return has_drifted || !holds(noise) || !holds(fading);
}

bool model_check::paths_are_restless() const { return d_drifts >= most_drifts; }

std::vector<cfloat> model_check::trusted_pilots() const
{
    std::vector<cfloat> all;
    all.reserve(d_history.size() * d_ports * row_of_ports());
    for (int port = 0; port < d_ports; ++port) {
        for (auto subframe = d_history.begin(); subframe < d_history.end() - d_doubtful;
             ++subframe) {
            const cfloat* first = subframe->data() + port * row_of_ports();
            all.insert(all.end(), first, first + row_of_ports());
        }
    }
    return all;
}

void model_check::expect(const expectation& expected, int rest)
{
    d_meter.emplace(expected, d_ports, d_pilots.count());
    // Unlike noise, ICI comes and goes with the fading.
    d_refit_limit = refit_surprise + std::min(expected.ici / expected.noise, 1.0) / 2;
    d_last_loudest = 1;
    d_next_fit = d_age + rest;
}

void model_check::heard_nothing()
{
    if (!d_meter)
        d_age = 0;
}

} // namespace gr::kalmanchan::kernel::lte
