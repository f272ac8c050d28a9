#include "kernels/lte/subspace_tracker.h"

#include "kernels/simd_config.h"

#include <algorithm>
#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/lte/subspace_tracker.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/complex_simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

/// values[mode * value_stride] = row `mode` of the projection times the pilots.
void project_on_modes(const planar_vector<float>& projection,
                      int first_row,
                      int modes,
                      const planar_vector<float>& pilots,
                      int padded_count,
                      cfloat* values,
                      int value_stride)
{
    for (int mode = 0; mode < modes; ++mode) {
        const int row = (first_row + mode) * padded_count;
        cfloats sum = cfloats::zero();
        for (int m = 0; m < padded_count; m += cfloats::lanes)
            sum.add_product(cfloats::load(projection, row + m), cfloats::load(pilots, m));
        values[mode * value_stride] = sum.sum();
    }
}

/// The reverse: a tile's channel from its modes' values. The last pass overlaps the one before.
void expand_modes(const planar_vector<float>& basis,
                  int modes,
                  int width,
                  const cfloat* values,
                  int value_stride,
                  cfloat* channel)
{
    constexpr int unroll = 4, lanes = cfloats::lanes;
    for (int next = 0; next < width; next += unroll * lanes) {
        const int k = std::min(next, width - unroll * lanes);
        cfloats sum[unroll];
        for (cfloats& part : sum)
            part = cfloats::zero();
        for (int mode = 0; mode < modes; ++mode) {
            const cfloats value = cfloats::broadcast(values[mode * value_stride]);
            for (int u = 0; u < unroll; ++u)
                sum[u].add_product(cfloats::load(basis, mode * width + k + u * lanes), value);
        }
        for (int u = 0; u < unroll; ++u)
            sum[u].store(channel + k + u * lanes);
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
constexpr int history_subframes = 10;
constexpr int subframes_to_settle = 24;
constexpr int max_tile_pilots =
    round_up(subspace_tracker::max_tile_width / pilots::spacing, max_lanes);
constexpr float unknown = std::numeric_limits<float>::infinity();

int tiles_for(int stride) { return stride < 600 ? 1 : subspace_tracker::max_tiles; }
} // namespace

subspace_tracker::subspace_tracker(int stride, int max_ports)
    : d_stride(in_range("subcarriers", stride, 6 * prb_subcarriers, max_prb * prb_subcarriers)),
      d_max_ports(in_range("ports", max_ports, 1, 4)),
      d_history(history_subframes * subframe_symbols * max_ports,
                {false, std::vector<cfloat>(stride / pilots::spacing)}),
      d_basis(max_modes * max_tile_width), d_projection(2 * max_modes * max_tile_pilots),
      d_tile_pilots(max_tile_pilots), d_measurement_variance(2 * max_modes),
      d_mode_power(max_modes),
      d_bank(max_ports * max_modes, 2 * subframe_symbols, tiles_for(stride)),
      d_values(max_ports * max_modes * max_tiles), d_variances(max_ports * max_modes)
{
    d_tile_starts.reserve(max_tiles);
}

void subspace_tracker::start(const cell& served, int subframe)
{
    const int widest = d_stride / prb_subcarriers;
    in_range("the cell's n_prb", served.n_prb, 6, widest);
    in_range("the cell's ports", served.ports, 1, d_max_ports);
    d_pilots.set_cell(served);
    d_cell = served;
    d_first_subframe = d_next_subframe = in_range("subframe", subframe, 0, 9);
    d_modes = 0;
}

void subspace_tracker::set_model(const subspace_model& model)
{
    const int modes = in_range("modes", model.modes, 1, max_modes);
    const int width = in_range("the tile width", model.basis.size() / modes, 72, max_tile_width);
    const int count = width / pilots::spacing, padded = round_up(count, max_lanes);
    in_range("the number of tiles", model.tile_starts.size(), 1, d_bank.columns());
    for (const int start : model.tile_starts)
        in_range("a tile's start", start, 0, d_cell.subcarriers() - width);
    require(static_cast<int>(model.projection.size()) == 2 * modes * count &&
                static_cast<int>(model.measurement_variance.size()) == 2 * modes,
            "the model's projection and variances do not fit its basis");
    for (int mode = 0; mode < d_cell.ports * modes; ++mode)
        d_bank.set_model(mode, model.fading);

    d_modes = modes;
    d_tile_width = width;
    d_tile_starts = model.tile_starts;
    d_noise_variance = model.noise_variance;
    std::copy_n(model.measurement_variance.begin(), 2 * modes, d_measurement_variance.begin());
    std::fill(d_mode_power.begin(), d_mode_power.end(), 0);
    for (int i = 0; i < modes * width; ++i) {
        d_basis.re[i] = model.basis[i].real();
        d_basis.im[i] = model.basis[i].imag();
        d_mode_power[i / width] +=
            (d_basis.re[i] * d_basis.re[i] + d_basis.im[i] * d_basis.im[i]) / width;
    }
    for (int i = 0; i < 2 * modes * padded; ++i) {
        const cfloat weight =
            i % padded < count ? model.projection[i / padded * count + i % padded] : 0;
        d_projection.re[i] = weight.real();
        d_projection.im[i] = weight.imag();
    }
    std::fill(d_tile_pilots.re.begin(), d_tile_pilots.re.end(), 0);
    std::fill(d_tile_pilots.im.begin(), d_tile_pilots.im.end(), 0);

    d_bank.set_modes(d_cell.ports * modes);
    d_bank.reset();
    d_complete_subframes = 0;
    for (long subframe = std::max(d_first_subframe, d_next_subframe - history_subframes);
         subframe < d_next_subframe;
         ++subframe)
        filter(subframe);
}

subspace_tracker::pilot_row& subspace_tracker::row(long subframe, int symbol, int port)
{
    return d_history[(subframe % history_subframes * subframe_symbols + symbol) * d_max_ports +
                     port];
}

void subspace_tracker::push(const cfloat* subframe)
{
    const cfloat* subcarriers = subframe + (d_stride - d_cell.subcarriers()) / 2;
    const int first_symbol = d_next_subframe % 10 * subframe_symbols;
    for (int symbol = 0; symbol < subframe_symbols; ++symbol, subcarriers += d_stride) {
        for (int port = 0; port < d_cell.ports; ++port) {
            pilot_row& seen = row(d_next_subframe, symbol, port);
            const int comb = pilots::comb(port, symbol);
            seen.usable =
                comb >= 0 &&
                d_pilots.measure(subcarriers, first_symbol + symbol, comb, seen.estimates.data());
        }
    }
    if (d_modes > 0)
        filter(d_next_subframe);
    ++d_next_subframe;
}

void subspace_tracker::hold_or_release_gains(long subframe)
{
    for (int symbol = 0; symbol < subframe_symbols; ++symbol) {
        for (int port = 0; port < d_cell.ports; ++port) {
            if (pilots::comb(port, symbol) >= 0 && !row(subframe, symbol, port).usable) {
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

void subspace_tracker::filter(long subframe)
{
    hold_or_release_gains(subframe);
    const auto project = HWY_DYNAMIC_DISPATCH(project_on_modes);
    const int count = d_tile_width / pilots::spacing, columns = d_bank.columns();
    for (int symbol = 0; symbol < subframe_symbols; ++symbol) {
        d_bank.predict();
        bool any_pilots = false;
        for (int port = 0; port < d_cell.ports; ++port) {
            const pilot_row& seen = row(subframe, symbol, port);
            float* variances = &d_variances[port * d_modes];
            if (!seen.usable) {
                std::fill_n(variances, d_modes, unknown);
                continue;
            }
            any_pilots = true;
            const int first_row = pilots::comb(port, symbol) * d_modes;
            std::copy_n(&d_measurement_variance[first_row], d_modes, variances);
            cfloat* values = &d_values[port * d_modes * columns];
            for (const int start : d_tile_starts) {
                for (int m = 0; m < count; ++m) {
                    d_tile_pilots.re[m] = seen.estimates[start / pilots::spacing + m].real();
                    d_tile_pilots.im[m] = seen.estimates[start / pilots::spacing + m].imag();
                }
                project(d_projection,
                        first_row,
                        d_modes,
                        d_tile_pilots,
                        round_up(count, max_lanes),
                        values++,
                        columns);
            }
        }
        if (any_pilots)
            d_bank.update(d_values.data(), d_variances.data());
    }
}

void subspace_tracker::read(int lag, cfloat* channel, float* variances)
{
    in_range("lag", lag, 0, 1);
    if (d_modes == 0 || d_cell.subcarriers() < d_stride)
        std::fill_n(channel, subframe_symbols * d_max_ports * d_stride, cfloat());
    if (d_modes == 0) {
        std::fill_n(variances, subframe_symbols, unknown);
        return;
    }
    const auto expand = HWY_DYNAMIC_DISPATCH(expand_modes);
    const int margin = (d_stride - d_cell.subcarriers()) / 2, columns = d_bank.columns();
    for (int symbol = 0; symbol < subframe_symbols; ++symbol) {
        d_bank.read((lag + 1) * subframe_symbols - 1 - symbol, d_values.data(), d_variances.data());
        float error = 0;
        for (int port = 0; port < d_cell.ports; ++port) {
            cfloat* band = channel + (symbol * d_max_ports + port) * d_stride + margin;
            const cfloat* values = &d_values[port * d_modes * columns];
            for (const int start : d_tile_starts)
                expand(d_basis, d_modes, d_tile_width, values++, columns, band + start);
            for (int mode = 0; mode < d_modes; ++mode)
                error += d_variances[port * d_modes + mode] * d_mode_power[mode];
        }
        std::fill_n(channel + (symbol * d_max_ports + d_cell.ports) * d_stride,
                    (d_max_ports - d_cell.ports) * d_stride,
                    cfloat());
        variances[symbol] = d_noise_variance + error / d_cell.ports;
    }
}

} // namespace lte
} // namespace gr::kalmanchan::kernel
#endif
