#include "kernels/lte/subspace_tracker.h"

#include "kernels/core/simd_config.h"

#include <algorithm>
#include <limits>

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

/// The reverse, for a tile of a whole subframe: each piece of the basis serves every symbol while
/// it is in the cache. The last piece overlaps the one before.
void expand_modes(const planar_vector<float>& basis,
                  int modes,
                  int width,
                  int symbols,
                  const cfloat* values,
                  int value_stride,
                  int values_per_symbol,
                  cfloat* channel,
                  int channel_per_symbol)
{
    constexpr int unroll = 4, lanes = cfloats::lanes;
    const int padded = round_up(width, max_lanes);
    for (int next = 0; next < width; next += unroll * lanes) {
        const int k = std::min(next, width - unroll * lanes);
        for (int symbol = 0; symbol < symbols; ++symbol) {
            cfloats sum[unroll];
            for (cfloats& part : sum)
                part = cfloats::zero();
            for (int mode = 0; mode < modes; ++mode) {
                const cfloats value =
                    cfloats::broadcast(values[symbol * values_per_symbol + mode * value_stride]);
                for (int u = 0; u < unroll; ++u)
                    sum[u].add_product(cfloats::load(basis, mode * padded + k + u * lanes), value);
            }
            for (int u = 0; u < unroll; ++u)
                sum[u].store(channel + symbol * channel_per_symbol + k + u * lanes);
        }
    }
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(project_on_modes);
HWY_EXPORT(expand_modes);

namespace lte {

namespace {
constexpr int depth = 2 * max_subframe_symbols;
// Subframes that the filters run over again for a new model.
constexpr int symbol_replay = 8, slot_replay = 32;
constexpr int history_subframes = slot_replay + 1 + subspace_tracker::max_lag;
constexpr int rows_per_subframe = 4;
constexpr int subframes_to_settle = 24;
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

subspace_tracker::subspace_tracker(int stride, int max_ports, bool look_ahead)
    : d_stride(in_range("subcarriers", stride, 6 * prb_subcarriers, max_prb * prb_subcarriers)),
      d_max_ports(in_range("ports", max_ports, 1, 4)), d_look_ahead(look_ahead),
      d_history(history_subframes * rows_per_subframe * max_ports,
                {false, planar_vector<float>(stride / pilots::spacing + max_lanes)}),
      d_basis(max_modes * (stride + max_lanes)),
      d_projection(2 * max_modes * (stride / pilots::spacing + max_lanes)),
      d_measurement_variance(2 * max_modes), d_mode_power(max_modes),
      d_bank(max_ports * max_modes, depth, stride < 600 ? 1 : max_tiles),
      d_values(max_ports * max_modes * max_tiles), d_variances(max_ports * max_modes),
      d_smoothed(max_subframe_symbols * d_values.size())
{
    d_tile_starts.reserve(max_tiles);
    d_interpolation.reserve(max_subframe_symbols * interpolation_slots);
}

void subspace_tracker::start(const cell& served, int subframe)
{
    const int widest = d_stride / prb_subcarriers;
    in_range("the cell's n_prb", served.n_prb, 6, widest);
    in_range("the cell's ports", served.ports, 1, d_max_ports);
    d_pilots.set_cell(served);
    d_cell = served;
    d_first = d_pushed = d_read = in_range("subframe", subframe, 0, 9);
    d_modes = 0;
    // The projection's padding reads past the cell's pilots, so nothing spoilt may be left there.
    for (pilot_row& seen : d_history)
        for (auto* part : {&seen.estimates.re, &seen.estimates.im})
            std::fill(part->begin(), part->end(), 0);
}

void subspace_tracker::set_model(const subspace_model& model)
{
    const int modes = in_range("modes", model.modes, 1, max_modes);
    const int width =
        in_range("the tile width", model.basis.size() / modes, 72, d_cell.subcarriers());
    const int count = width / pilots::spacing;
    in_range("the number of tiles", model.tile_starts.size(), 1, d_bank.columns());
    for (const int start : model.tile_starts)
        in_range("a tile's start", start, 0, d_cell.subcarriers() - width);
    require(static_cast<int>(model.projection.size()) == 2 * modes * count &&
                static_cast<int>(model.measurement_variance.size()) == 2 * modes,
            "the model's projection and variances do not fit its basis");
    d_by_slot = d_look_ahead && !model.interpolation.empty();
    require(!d_by_slot || static_cast<int>(model.interpolation.size()) ==
                              d_cell.subframe_symbols() * interpolation_slots,
            "the model's interpolation does not fit the cell");
    for (int mode = 0; mode < d_cell.ports * modes; ++mode)
        d_bank.set_model(mode, d_by_slot ? model.slot_fading : model.fading);

    d_modes = modes;
    d_tile_width = width;
    d_tile_starts = model.tile_starts;
    d_interpolation = model.interpolation;
    d_noise_variance = model.noise_variance;
    std::copy_n(model.measurement_variance.begin(), 2 * modes, d_measurement_variance.begin());
    copy_rows(model.basis, width, d_basis);
    copy_rows(model.projection, count, d_projection);
    for (int mode = 0; mode < modes; ++mode) {
        double energy = 0;
        for (int k = 0; k < width; ++k)
            energy += std::norm(cdouble(model.basis[mode * width + k]));
        d_mode_power[mode] = energy / width;
    }

    d_bank.set_modes(d_cell.ports * modes);
    d_bank.reset();
    d_complete_subframes = 0;
    d_filtered = std::max(d_first, d_read - (d_by_slot ? slot_replay : symbol_replay));
}

subspace_tracker::pilot_row& subspace_tracker::row(long subframe, int symbol, int port)
{
    const int slot = d_cell.slot_symbols(), in_subframe = 2 * (symbol / slot) + (symbol % slot > 0);
    return d_history[(subframe % history_subframes * rows_per_subframe + in_subframe) *
                         d_max_ports +
                     port];
}

void subspace_tracker::push(const cfloat* subframe)
{
    const cfloat* subcarriers = subframe + (d_stride - d_cell.subcarriers()) / 2;
    const int symbols = d_cell.subframe_symbols(), first_symbol = d_pushed % 10 * symbols;
    for (int symbol = 0; symbol < symbols; ++symbol, subcarriers += d_stride) {
        for (int port = 0; port < d_cell.ports; ++port) {
            const int comb = pilots::comb(d_cell, port, symbol);
            if (comb < 0)
                continue;
            pilot_row& seen = row(d_pushed, symbol, port);
            seen.usable =
                d_pilots.measure(subcarriers, first_symbol + symbol, comb, seen.estimates);
        }
    }
    ++d_pushed;
}

/// Adds a port's pilots, if this symbol has any, to the measurement of the next update.
bool subspace_tracker::add_measurement(long subframe, int symbol, int port, float weight)
{
    const int comb = pilots::comb(d_cell, port, symbol);
    if (comb < 0)
        return false;
    const pilot_row& seen = row(subframe, symbol, port);
    float* variances = &d_variances[port * d_modes];
    if (subframe >= d_pushed || !seen.usable) {
        std::fill_n(variances, d_modes, unknown);
        return true;
    }
    for (int mode = 0; mode < d_modes; ++mode)
        variances[mode] += weight * weight * d_measurement_variance[comb * d_modes + mode];
    cfloat* values = &d_values[port * d_modes * d_bank.columns()];
    for (const int start : d_tile_starts)
        HWY_DYNAMIC_DISPATCH(project_on_modes)
    (d_projection,
     comb * d_modes,
     d_modes,
     seen.estimates,
     start / pilots::spacing,
     round_up(d_tile_width / pilots::spacing, max_lanes),
     weight,
     values++,
     d_bank.columns());
    return true;
}

void subspace_tracker::hold_or_release_gains(long subframe)
{
    for (int symbol = 0; symbol < d_cell.subframe_symbols(); ++symbol) {
        for (int port = 0; port < d_cell.ports; ++port) {
            if (pilots::comb(d_cell, port, symbol) >= 0 &&
                (subframe >= d_pushed || !row(subframe, symbol, port).usable)) {
                d_bank.release();
                d_complete_subframes = 0;
                return;
            }
        }
    }
    if (d_complete_subframes == subframes_to_settle)
        d_bank.hold(d_cell.ports == 4 ? 6 : 4);
    d_complete_subframes = std::min(d_complete_subframes, subframes_to_settle) + 1;
}

void subspace_tracker::filter_symbols(long subframe)
{
    hold_or_release_gains(subframe);
    for (int symbol = 0; symbol < d_cell.subframe_symbols(); ++symbol) {
        d_bank.predict();
        std::fill_n(d_values.begin(), values_per_step(), cfloat());
        std::fill_n(d_variances.begin(), d_bank.modes(), 0);
        bool any_pilots = false;
        for (int port = 0; port < d_cell.ports; ++port) {
            if (add_measurement(subframe, symbol, port, 1))
                any_pilots = true;
            else
                std::fill_n(&d_variances[port * d_modes], d_modes, unknown);
        }
        if (any_pilots)
            d_bank.update(d_values.data(), d_variances.data());
    }
}

void subspace_tracker::filter_slots(long subframe)
{
    const int slot = d_cell.slot_symbols();
    for (const int first : {0, slot}) {
        d_bank.predict();
        std::fill_n(d_values.begin(), values_per_step(), cfloat());
        std::fill_n(d_variances.begin(), d_bank.modes(), 0);
        for (int symbol = first; symbol < first + slot; ++symbol)
            for (int port = 0; port < d_cell.ports; ++port)
                add_measurement(subframe, symbol, port, port < 2 ? 0.5F : 1);
        d_bank.update(d_values.data(), d_variances.data());
    }
}

/// Per subcarrier and port, from the modes' variances that were read last.
float subspace_tracker::error_variance() const
{
    float error = 0;
    for (int mode = 0; mode < d_bank.modes(); ++mode)
        error += d_variances[mode] * d_mode_power[mode % d_modes];
    return error / d_cell.ports;
}

void subspace_tracker::smooth_symbols(int lag, float* variances)
{
    const int symbols = d_cell.subframe_symbols();
    for (; d_filtered <= d_read + lag; ++d_filtered)
        filter_symbols(d_filtered);
    for (int symbol = 0; symbol < symbols; ++symbol) {
        d_bank.read((lag + 1) * symbols - 1 - symbol,
                    &d_smoothed[symbol * values_per_step()],
                    d_variances.data());
        variances[symbol] = d_noise_variance + error_variance();
    }
}

void subspace_tracker::smooth_slots(float* variances)
{
    for (; d_filtered <= d_read + max_lag; ++d_filtered)
        filter_slots(d_filtered);
    constexpr int reach = interpolation_slots / 2;
    static_assert(2 * max_lag + 1 + reach < depth && reach <= 2 * max_lag);
    const int slot = d_cell.slot_symbols(), per_port = d_modes * d_bank.columns();
    std::fill_n(d_smoothed.begin(), 2 * slot * values_per_step(), cfloat());
    // Slots are counted from the subframe's first.
    for (int known = -reach; known <= 1 + reach; ++known) {
        d_bank.read(2 * max_lag + 1 - known, d_values.data(), d_variances.data());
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
    } else if (d_by_slot) {
        smooth_slots(variances);
    } else {
        smooth_symbols(d_look_ahead, variances);
    }
    ++d_read;
    const int margin = (d_stride - d_cell.subcarriers()) / 2, columns = d_bank.columns();
    for (int port = 0; d_modes > 0 && port < d_cell.ports; ++port) {
        const cfloat* values = &d_smoothed[port * d_modes * columns];
        for (const int start : d_tile_starts)
            HWY_DYNAMIC_DISPATCH(expand_modes)
        (d_basis,
         d_modes,
         d_tile_width,
         symbols,
         values++,
         columns,
         values_per_step(),
         channel + port * d_stride + margin + start,
         item);
    }
}

} // namespace lte
} // namespace gr::kalmanchan::kernel
#endif
