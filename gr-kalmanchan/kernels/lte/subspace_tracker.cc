#include "kernels/lte/subspace_tracker.h"

#include "kernels/core/simd_config.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/lte/subspace_tracker.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/core/complex_simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

/// values[mode * value_stride] += weight times row `mode` of the projection times the pilots.
void project_on_modes(const planar_vector<float>& projection,
                      int first_row,
                      int modes,
                      const planar_vector<float>& pilots,
                      int first_pilot,
                      int padded_count,
                      float weight,
                      cfloat* values,
                      int value_stride)
{
    for (int mode = 0; mode < modes; ++mode) {
        const int row = (first_row + mode) * padded_count;
        cfloats sum = cfloats::zero();
        for (int m = 0; m < padded_count; m += cfloats::lanes)
            sum.add_product(cfloats::load(projection, row + m),
                            cfloats::load(pilots, first_pilot + m));
        values[mode * value_stride] += weight * sum.sum();
    }
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(project_on_modes);

namespace lte {

namespace {
constexpr int depth = 2 * max_subframe_symbols;
// Subframes that the filters run over again for a new model.
constexpr int symbol_replay = 8, slot_replay = 32;
constexpr int history_subframes = slot_replay + 1 + subspace_tracker::max_lag;
constexpr int kept_subframes = symbol_replay + 1 + subspace_tracker::max_lag;
// Of a subframe: those with a port's pilots, and those with any port's.
constexpr int rows_per_subframe = 4, pilot_symbols = 6;
constexpr int subframes_to_settle = 24;
// Of the error, in a subframe. At that pace, the longest rest between fits would gain 0.03 dB.
constexpr float settled_change = 1e-5F;
// Of the noise. Cleaning the pilots of less would gain under 1 dB, for twice the work.
constexpr float ici_worth_a_pass = 0.25F;
constexpr float unknown = std::numeric_limits<float>::infinity();

/// Rows of `count` values, each padded with zeros to whole vectors.
void copy_rows(const std::vector<cfloat>& rows, int count, planar_vector<float>& to)
{
    const int padded = round_up(count, max_lanes);
    for (size_t row = 0; row < rows.size() / count; ++row) {
        for (int i = 0; i < padded; ++i) {
            const cfloat value = i < count ? rows[row * count + i] : 0;
            to.re[row * padded + i] = value.real();
            to.im[row * padded + i] = value.imag();
        }
    }
}
} // namespace

subspace_tracker::pass::pass(int stride, int max_ports)
    : history(history_subframes * rows_per_subframe * max_ports,
              {false, planar_vector<float>(stride / pilots::spacing + max_lanes)}),
      bank(1, depth)
{
}

subspace_tracker::subspace_tracker(int stride, int max_ports, bool look_ahead)
    : d_stride(in_range("subcarriers", stride, 6 * prb_subcarriers, max_prb * prb_subcarriers)),
      d_max_ports(in_range("ports", max_ports, 1, 4)), d_look_ahead(look_ahead),
      d_projection(2 * max_modes * (stride / pilots::spacing + max_lanes)),
      d_measurement_variance(2 * max_modes), d_first_pass(stride, max_ports),
      d_second_pass(stride, max_ports), d_detector(stride, max_ports, 1),
      d_kept(kept_subframes * pilot_symbols * stride), d_channel_and_slope(2 * max_ports * stride),
      d_values(max_ports * max_modes * max_tiles), d_variances(max_ports * max_modes),
      d_smoothed(max_subframe_symbols * d_values.size())
{
    d_basis.reserve(stride);
    d_tile_starts.reserve(max_tiles);
    d_interpolation.reserve(max_subframe_symbols * interpolation_slots);
}

void subspace_tracker::start(const cell& served, int subframe, double window_lead)
{
    const int widest = d_stride / prb_subcarriers;
    in_range("the cell's n_prb", served.n_prb, 6, widest);
    in_range("the cell's ports", served.ports, 1, d_max_ports);
    d_pilots.set_cell(served);
    d_detector.set_cell(served, window_lead);
    d_cell = served;
    d_first = d_pushed = d_read = in_range("subframe", subframe, 0, 9);
    d_modes = 0;
    // The projection's padding reads past the cell's pilots, so nothing spoilt may be left there.
    for (pass* each : {&d_first_pass, &d_second_pass})
        for (pilot_row& seen : each->history)
            for (auto* part : {&seen.estimates.re, &seen.estimates.im})
                std::fill(part->begin(), part->end(), 0);
}

void subspace_tracker::set_model(const subspace_model& model)
{
    const int modes = in_range("modes", model.modes, 1, max_modes);
    const int width =
        in_range("the tile width", model.basis.size() / modes, 72, d_cell.subcarriers());
    const int count = width / pilots::spacing;
    in_range("the number of tiles", model.tile_starts.size(), 1, max_tiles);
    for (const int start : model.tile_starts)
        in_range("a tile's start", start, 0, d_cell.subcarriers() - width);
    require(static_cast<int>(model.projection.size()) == 2 * modes * count &&
                static_cast<int>(model.measurement_variance.size()) == 2 * modes,
            "the model's projection and variances do not fit its basis");
    d_by_slot = d_look_ahead && !model.interpolation.empty();
    require(!d_by_slot || static_cast<int>(model.interpolation.size()) ==
                              d_cell.subframe_symbols() * interpolation_slots,
            "the model's interpolation does not fit the cell");

    d_modes = modes;
    d_tile_starts = model.tile_starts;
    d_interpolation = model.interpolation;
    d_noise_variance = model.noise_variance;
    std::copy_n(model.measurement_variance.begin(), 2 * modes, d_measurement_variance.begin());
    d_basis.assign(model.basis.data(), modes, width);
    copy_rows(model.projection, count, d_projection);

    if (d_by_slot)
        restart(d_first_pass, model.slot_fading, slot_replay);
    else
        restart(d_first_pass, model.fading, symbol_replay);
    d_cleans =
        d_look_ahead && !d_by_slot && model.ici_variance > ici_worth_a_pass * model.noise_variance;
    if (d_cleans) {
        restart(d_second_pass, model.fading, symbol_replay);
        d_second_pass.noise_share =
            detector::noise_left(model.noise_variance, model.ici_variance) / model.noise_variance;
    }
}

void subspace_tracker::restart(pass& filters, const ar_model& fading, int replay)
{
    // Separate paths need one column where a grid of delays needs four.
    const int tiles = static_cast<int>(d_tile_starts.size());
    if (filters.bank.columns() != tiles || filters.bank.modes() != d_cell.ports * d_modes)
        filters.bank = ar_bank(d_cell.ports * d_modes, depth, tiles);
    for (int mode = 0; mode < d_cell.ports * d_modes; ++mode)
        filters.bank.set_model(mode, fading);
    filters.bank.reset();
    filters.complete_subframes = 0;
    filters.filtered = std::max(d_first, d_read - replay);
}

/// Its place among the subframe's symbols that have pilots, or -1.
int subspace_tracker::pilot_symbol(int symbol) const
{
    const int slot = d_cell.slot_symbols(), in_slot = symbol % slot;
    const bool has_pilots =
        pilots::comb(d_cell, 0, symbol) >= 0 || pilots::comb(d_cell, d_cell.ports - 1, symbol) >= 0;
    return has_pilots ? pilot_symbols / 2 * (symbol / slot) + std::min(in_slot, 2) : -1;
}

subspace_tracker::pilot_row&
subspace_tracker::row(pass& of, long subframe, int symbol, int port) const
{
    const int slot = d_cell.slot_symbols(), in_subframe = 2 * (symbol / slot) + (symbol % slot > 0);
    return of
        .history[(subframe % history_subframes * rows_per_subframe + in_subframe) * d_max_ports +
                 port];
}

cfloat* subspace_tracker::kept_symbol(long subframe, int symbol)
{
    return &d_kept[(subframe % kept_subframes * pilot_symbols + pilot_symbol(symbol)) * d_stride];
}

void subspace_tracker::measure(pass& into, long subframe, int symbol, const cfloat* received)
{
    const cfloat* subcarriers = received + (d_stride - d_cell.subcarriers()) / 2;
    const int in_frame = subframe % 10 * d_cell.subframe_symbols() + symbol;
    for (int port = 0; port < d_cell.ports; ++port) {
        if (const int comb = pilots::comb(d_cell, port, symbol); comb >= 0) {
            pilot_row& seen = row(into, subframe, symbol, port);
            seen.usable = d_pilots.measure(subcarriers, in_frame, comb, seen.estimates);
        }
    }
}

void subspace_tracker::push(const cfloat* subframe)
{
    for (int symbol = 0; symbol < d_cell.subframe_symbols(); ++symbol, subframe += d_stride) {
        if (pilot_symbol(symbol) < 0)
            continue;
        measure(d_first_pass, d_pushed, symbol, subframe);
        if (d_look_ahead)
            std::copy_n(subframe, d_stride, kept_symbol(d_pushed, symbol));
    }
    ++d_pushed;
}

/// Adds a port's pilots, if this symbol has any, to the measurement of the next update.
bool subspace_tracker::add_measurement(pass& to, long subframe, int symbol, int port, float weight)
{
    const int comb = pilots::comb(d_cell, port, symbol);
    if (comb < 0)
        return false;
    const pilot_row& seen = row(to, subframe, symbol, port);
    float* variances = &d_variances[port * d_modes];
    if (subframe >= d_pushed || !seen.usable) {
        std::fill_n(variances, d_modes, unknown);
        return true;
    }
    for (int mode = 0; mode < d_modes; ++mode)
        variances[mode] +=
            to.noise_share * weight * weight * d_measurement_variance[comb * d_modes + mode];
    cfloat* values = &d_values[port * d_modes * columns()];
    for (const int start : d_tile_starts)
        HWY_DYNAMIC_DISPATCH(project_on_modes)
    (d_projection,
     comb * d_modes,
     d_modes,
     seen.estimates,
     start / pilots::spacing,
     round_up(d_basis.width() / pilots::spacing, max_lanes),
     weight,
     values++,
     columns());
    return true;
}

/// Returns whether the subframe has all its pilots.
bool subspace_tracker::release_gains_at_erasure(pass& filters, long subframe)
{
    for (int symbol = 0; symbol < d_cell.subframe_symbols(); ++symbol) {
        for (int port = 0; port < d_cell.ports; ++port) {
            if (pilots::comb(d_cell, port, symbol) >= 0 &&
                (subframe >= d_pushed || !row(filters, subframe, symbol, port).usable)) {
                filters.bank.release();
                filters.complete_subframes = 0;
                return false;
            }
        }
    }
    return true;
}

void subspace_tracker::hold_or_release_gains(pass& filters, long subframe)
{
    if (!release_gains_at_erasure(filters, subframe))
        return;
    if (filters.complete_subframes == subframes_to_settle)
        filters.bank.hold(d_cell.ports == 4 ? pilot_symbols : rows_per_subframe);
    filters.complete_subframes = std::min(filters.complete_subframes, subframes_to_settle) + 1;
}

/// Up to the end of subframe `last`.
void subspace_tracker::filter_symbols(pass& filters, long last)
{
    for (long& subframe = filters.filtered; subframe <= last; ++subframe) {
        hold_or_release_gains(filters, subframe);
        for (int symbol = 0; symbol < d_cell.subframe_symbols(); ++symbol) {
            filters.bank.predict();
            std::fill_n(d_values.begin(), values_per_step(), cfloat());
            std::fill_n(d_variances.begin(), filters.bank.modes(), 0);
            for (int port = 0; port < d_cell.ports; ++port)
                if (!add_measurement(filters, subframe, symbol, port, 1))
                    std::fill_n(&d_variances[port * d_modes], d_modes, unknown);
            if (pilot_symbol(symbol) >= 0)
                filters.bank.update(d_values.data(), d_variances.data());
        }
    }
}

/// How long slow fading takes to settle depends on how slow it is, so the newest error is watched.
void subspace_tracker::hold_settled_slot_gains()
{
    int& complete = d_first_pass.complete_subframes;
    if (complete > subframes_to_settle)
        return;
    d_first_pass.bank.read(0, d_values.data(), d_variances.data());
    const float error = error_variance(), before = std::exchange(d_newest_error, error);
    if (complete < subframes_to_settle) {
        ++complete;
    } else if (std::abs(error - before) < settled_change * error) {
        d_first_pass.bank.hold(2);
        ++complete;
    }
}

void subspace_tracker::filter_slots(long subframe)
{
    const int slot = d_cell.slot_symbols();
    ar_bank& bank = d_first_pass.bank;
    if (release_gains_at_erasure(d_first_pass, subframe))
        hold_settled_slot_gains();
    for (const int first : {0, slot}) {
        bank.predict();
        std::fill_n(d_values.begin(), values_per_step(), cfloat());
        std::fill_n(d_variances.begin(), bank.modes(), 0);
        for (int symbol = first; symbol < first + slot; ++symbol)
            for (int port = 0; port < d_cell.ports; ++port)
                add_measurement(d_first_pass, subframe, symbol, port, port < 2 ? 0.5F : 1);
        bank.update(d_values.data(), d_variances.data());
    }
}

/// Per subcarrier and port, from the modes' variances that were read last.
float subspace_tracker::error_variance() const
{
    float error = 0;
    for (int mode = 0; mode < d_cell.ports * d_modes; ++mode)
        error += d_variances[mode] * d_basis.power(mode % d_modes);
    return error / d_cell.ports;
}

/// Gives the second pass a subframe's pilots, once the first has seen the subframe after it.
void subspace_tracker::clean_pilots(long subframe)
{
    filter_symbols(d_first_pass, subframe + 1);
    const int symbols = d_cell.subframe_symbols(), step = values_per_step();
    cfloat *values = d_smoothed.data(), *slopes = values + step;
    for (int symbol = 0; subframe < d_pushed && symbol < symbols; ++symbol) {
        if (pilot_symbol(symbol) < 0)
            continue;
        const int age = 2 * symbols - 1 - symbol;
        const ofdm::slope_stencil by_age(age, depth);
        std::fill_n(slopes, step, cfloat());
        for (int i = 0; i < by_age.size; ++i) {
            d_first_pass.bank.read(by_age.first + i, d_values.data(), d_variances.data());
            for (int n = 0; n < step; ++n)
                slopes[n] -= by_age.weights[i] * d_values[n];
        }
        d_first_pass.bank.read(age, values, d_variances.data());
        cfloat* channel = d_channel_and_slope.data();
        expand(values, 2, channel);
        const float noise = d_noise_variance + error_variance();
        const cfloat* cleaned = d_detector.clean(subframe % 10 * symbols + symbol,
                                                 {kept_symbol(subframe, symbol), channel, &noise},
                                                 channel + d_max_ports * d_stride);
        measure(d_second_pass, subframe, symbol, cleaned);
    }
}

void subspace_tracker::smooth_symbols(float* variances)
{
    const int symbols = d_cell.subframe_symbols(), lag = d_look_ahead;
    pass& last = d_cleans ? d_second_pass : d_first_pass;
    while (last.filtered <= d_read + lag) {
        if (d_cleans)
            clean_pilots(last.filtered);
        filter_symbols(last, last.filtered);
    }
    for (int symbol = 0; symbol < symbols; ++symbol) {
        last.bank.read((lag + 1) * symbols - 1 - symbol,
                       &d_smoothed[symbol * values_per_step()],
                       d_variances.data());
        variances[symbol] = d_noise_variance + error_variance();
    }
}

/// From [symbol][port][mode][column] to [symbol][max_ports][stride].
void subspace_tracker::expand(const cfloat* values, int symbols, cfloat* channel) const
{
    const ofdm::mode_basis::spacing apart{
        symbols, columns(), values_per_step(), d_max_ports * d_stride};
    channel += (d_stride - d_cell.subcarriers()) / 2;
    for (int port = 0; port < d_cell.ports; ++port)
        for (size_t tile = 0; tile < d_tile_starts.size(); ++tile)
            d_basis.expand(values + port * d_modes * columns() + tile,
                           apart,
                           channel + port * d_stride + d_tile_starts[tile]);
}

void subspace_tracker::smooth_slots(float* variances)
{
    for (long& subframe = d_first_pass.filtered; subframe <= d_read + max_lag; ++subframe)
        filter_slots(subframe);
    constexpr int reach = interpolation_slots / 2;
    static_assert(2 * max_lag + 1 + reach < depth && reach <= 2 * max_lag);
    const int slot = d_cell.slot_symbols(), per_port = d_modes * columns();
    std::fill_n(d_smoothed.begin(), 2 * slot * values_per_step(), cfloat());
    // Slots are counted from the subframe's first.
    for (int known = -reach; known <= 1 + reach; ++known) {
        d_first_pass.bank.read(2 * max_lag + 1 - known, d_values.data(), d_variances.data());
        if (known == 0 || known == 1)
            std::fill_n(variances + known * slot, slot, d_noise_variance + error_variance());
        for (int symbol = 0; symbol < 2 * slot; ++symbol) {
            const int tap = known - symbol / slot + reach;
            if (tap < 0 || tap >= interpolation_slots)
                continue;
            cfloat* smoothed = &d_smoothed[symbol * values_per_step()];
            for (int port = 0; port < d_cell.ports; ++port) {
                const cfloat weight =
                    d_interpolation[(port / 2 * slot + symbol % slot) * interpolation_slots + tap];
                for (int i = port * per_port; i < (port + 1) * per_port; ++i)
                    smoothed[i] += weight * d_values[i];
            }
        }
    }
}

void subspace_tracker::read(cfloat* channel, float* variances)
{
    const int most = 1 + lag();
    in_range("the subframes waiting", waiting(), 1, most);
    const int symbols = d_cell.subframe_symbols(), item = d_max_ports * d_stride;
    if (d_modes == 0) {
        std::fill_n(channel, symbols * item, cfloat());
        std::fill_n(variances, symbols, unknown);
    } else {
        if (d_by_slot)
            smooth_slots(variances);
        else
            smooth_symbols(variances);
        expand(d_smoothed.data(), symbols, channel);
    }
    ++d_read;
}

} // namespace lte
} // namespace gr::kalmanchan::kernel
#endif
