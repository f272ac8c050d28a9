#include "kernels/lte/locked_cell.h"

#include "kernels/lte/multicast.h"

#include <algorithm>
#include <utility>

namespace gr::kalmanchan::kernel::lte {
namespace {

constexpr double least_significance = 2.2;
/// In base samples. A subframe still counts when so much of it lies outside a recording.
constexpr double largest_delay = 5, edge_tolerance = 5;
/// More pilots, and more of a batch's samples for its DC, would only cost time.
constexpr int most_watched_prb = 25, dc_samples = 1 << 15;
/// The carrier loop weighs a batch as a fit to this many would: few at first, then more. It is slow
/// so that fading does not shake it; the Kalman tracker absorbs what it leaves.
constexpr double first_memory = 30, last_memory = 150;
constexpr int sync_subcarriers = 62;
constexpr double batch_length = locked_cell::batch * base_subframe;

cell watched_part(cell served)
{
    served.n_prb = std::min(served.n_prb, most_watched_prb);
    return served;
}

} // namespace

double locked_cell::evidence::delay() const
{
    return -std::arg(across) / (2 * pi) * base_fft / pilots::spacing;
}

locked_cell::locked_cell(found_cell found, int antennas)
    : d_cell(std::move(found)), d_width(d_cell.width), d_correlator(watched_part(d_cell.served)),
      d_timing(d_cell.served), d_window(d_cell.prefix, d_cell.backoff, d_timing.powers().size()),
      d_to_delays(base_fft, false), d_dc(antennas), d_carrier_memory(first_memory)
{
    const cell& served = d_cell.served;
    require(d_cell.front_end.subcarriers() == served.subcarriers() &&
                served.subcarriers() <= d_width && d_width <= prb_subcarriers * max_prb &&
                static_cast<int>(d_cell.body_starts.size()) == served.subframe_symbols() &&
                d_cell.downlink_symbols.size() == 10 && d_cell.sss.size() == 2L * sync_subcarriers,
            "the parts of the found cell do not fit together");
    in_range("the SSS's symbol", d_cell.sss_symbol, 0, served.subframe_symbols() - 1);
    in_range("subframe", d_cell.subframe, 0, 9);
}

int locked_cell::subframes_before(double end) const
{
    const double room = (end - d_cell.at.start) / d_cell.at.stretch + edge_tolerance;
    return static_cast<int>(std::max(0.0, room) / base_subframe);
}

bool locked_cell::advance(const std::vector<sample_history>& antennas, int count, cfloat* grids)
{
    // Timing slides and never steps: at the edge of a wide carrier, a step of a few nanoseconds
    // would be a jump of phase for the tracker.
    stream_position sliding = d_cell.at;
    sliding.stretch *= 1 + std::exchange(d_slide, 0) / batch_length;
    const int step = d_cell.served.subframe_symbols(), symbols = count * step;

    evidence heard;
    for (int antenna = 0; antenna < static_cast<int>(antennas.size()); ++antenna) {
        cfloat* grid = grids + static_cast<long>(antenna) * symbols * d_width;
        track_dc(antenna, antennas[antenna], count);
        sliding.dc = d_dc[antenna].value_or(0);
        demodulate(antennas[antenna], sliding, count, grid);
        const evidence own = measure_pilots(grid, count, {});
        if (!(own.significance() > least_significance && std::abs(own.delay()) < largest_delay) ||
            sss_is_elsewhere(grid, count))
            continue;
        heard = heard.count > 0 ? measure_pilots(grid, count, heard) : own;
        for (int symbol = 0; d_timing.wants_profile() && symbol < symbols; ++symbol)
            d_timing.add_symbol(grid + symbol * d_width + margin(d_cell.served.subcarriers()),
                                (d_cell.subframe * step + symbol) % d_cell.served.frame_symbols());
    }

    const double stretch = d_cell.at.stretch;
    d_cell.at = sliding.later(count * base_subframe);
    d_cell.at.stretch = stretch;
    d_cell.subframe = (d_cell.subframe + count) % 10;
    if (heard.count > 0)
        steer(heard);
    return heard.count > 0;
}

void locked_cell::track_dc(int antenna, const sample_history& samples, int count)
{
    const double start = d_cell.at.start, end = d_cell.at.later(count * base_subframe).start;
    const sample_level level = samples.level_of(start, std::min(end, start + dc_samples));
    auto& dc = d_dc[antenna];
    // An estimate that far out is left over from a burst or a change of gain.
    const bool stale = !dc || std::norm(*dc - level.mean) > 0.05 * level.power();
    dc = stale ? level.mean : *dc + 0.1F * (level.mean - *dc);
}

void locked_cell::demodulate(const sample_history& samples,
                             stream_position at,
                             int count,
                             cfloat* grid)
{
    const int subcarriers = d_cell.served.subcarriers();
    const double step = at.stretch * base_fft / d_cell.front_end.fft_size();
    cfloat* symbol = grid + margin(subcarriers);
    for (int subframe = 0; subframe < count; ++subframe) {
        int downlink = d_cell.downlink_symbols[(d_cell.subframe + subframe) % 10];
        for (const double body : d_cell.body_starts) {
            const stream_position window =
                at.later(subframe * base_subframe + (body - d_cell.backoff));
            if (downlink-- > 0)
                d_cell.front_end.demodulate(
                    samples.data(),
                    samples.end() - samples.origin(),
                    {window.start - samples.origin(), step, 0, at.dc, at.carrier, window.phase},
                    symbol);
            else
                std::fill_n(symbol, subcarriers, cfloat());
            symbol += d_width;
        }
    }
}

void locked_cell::erase_late_pilots(cfloat* subframe) const
{
    const cell& served = d_cell.served;
    for (int symbol = 2; symbol < served.subframe_symbols(); ++symbol) {
        cfloat* subcarriers = subframe + symbol * d_width + margin(served.subcarriers());
        for (int port = 0; port < served.ports; ++port)
            if (const int comb = pilots::comb(served, port, symbol); comb >= 0)
                for (int k = pilots::first_subcarrier(served, comb); k < served.subcarriers();
                     k += pilots::spacing)
                    subcarriers[k] = 0;
    }
}

locked_cell::evidence locked_cell::measure_pilots(cfloat* grid, int count, evidence sum)
{
    const cell& watched = d_correlator.served();
    for (int subframe = 0; subframe < count; ++subframe) {
        cfloat* first = grid + subframe * watched.subframe_symbols() * d_width;
        const int number = (d_cell.subframe + subframe) % 10;
        auto rows = d_correlator.measure(first + margin(watched.subcarriers()), d_width, number);
        if (may_be_multicast(watched, number) && lacks_late_pilots(rows)) {
            erase_late_pilots(first);
            rows = {rows[0]};
        }
        for (const auto& row : rows)
            sum += row;
        sum.turns[0] += rows[1].along + rows[3].along;
        sum.turns[1] += rows[2].along;
    }
    return sum;
}

/// The pilots cannot see a slip by a multiple of 11 us; the SSS can.
bool locked_cell::sss_is_elsewhere(const cfloat* grid, int count)
{
    const int subframe = (10 - d_cell.subframe) % 5;
    if (subframe >= count)
        return false;
    const int symbol = subframe * d_cell.served.subframe_symbols() + d_cell.sss_symbol;
    const cfloat* received = grid + symbol * d_width + margin(sync_subcarriers);
    const float* sent = &d_cell.sss[(d_cell.subframe + subframe) / 5 % 2 * sync_subcarriers];
    for (int k = 0; k < base_fft; ++k)
        d_to_delays.input()[k] = k < sync_subcarriers ? received[k] * sent[k] : 0;
    const cfloat* response = d_to_delays.run();
    constexpr int half_period = 10;
    double near = 0, far = 0, mean = 0;
    for (int delay = 0; delay < base_fft; ++delay) {
        const double power = std::norm(cdouble(response[delay]));
        double& highest = delay <= half_period || delay >= base_fft - half_period ? near : far;
        highest = std::max(highest, power);
        mean += power / base_fft;
    }
    // Noise peaks at about 5 times the mean.
    return far > 3 * near && far > 10 * mean;
}

void locked_cell::place_window()
{
    d_window.observe(d_timing.powers());
    const double earlier = d_window.backoff() - std::exchange(d_cell.backoff, d_window.backoff());
    if (earlier == 0)
        return;
    d_cell.front_end.open_earlier(earlier / base_fft);
    d_cell.window_lead += earlier / base_fft;
}

void locked_cell::steer(const evidence& heard)
{
    const auto& starts = d_cell.body_starts;
    const int slot = d_cell.served.slot_symbols();
    const std::array gaps{starts[slot - 3] - starts[0], starts[slot] - starts[slot - 3]};
    double radians = 0, weight = 1e-300; // per base sample; valid within 1.7 kHz
    for (size_t i = 0; i < gaps.size(); ++i) {
        radians += std::abs(heard.turns[i]) * std::arg(heard.turns[i]) / gaps[i];
        weight += std::abs(heard.turns[i]);
    }
    d_cell.at.carrier += 4 / d_carrier_memory * radians / weight / (2 * pi) / d_cell.at.stretch;
    d_carrier_memory = std::min(d_carrier_memory + 1, last_memory);

    if (d_timing.wants_profile())
        place_window();
    const auto correction = d_timing.steer(heard.delay());
    d_slide = correction.slide;
    d_cell.at.stretch *= 1 + correction.longer / batch_length;
}

} // namespace gr::kalmanchan::kernel::lte
