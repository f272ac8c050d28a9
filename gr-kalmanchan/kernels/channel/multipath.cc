#include "kernels/channel/multipath.h"

#include "kernels/channel/gaussian_noise.h"
#include "kernels/core/simd_config.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/channel/multipath.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/core/complex_simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

/// Writes up to 4 max_lanes more outputs than asked for.
void delay_path(const multipath::sparse_filter& filter,
                const planar_vector<float>& input,
                int start,
                int count,
                planar_vector<float>& delayed)
{
    constexpr int unroll = 4, lanes = cfloats::lanes;
    for (int i = 0; i < count; i += unroll * lanes) {
        cfloats sum[unroll];
        for (cfloats& part : sum)
            part = cfloats::zero();
        int at = start + i - filter.delay;
        for (const float tap : filter.taps) {
            for (int u = 0; u < unroll; ++u)
                sum[u].add_scaled(cfloats::load(input, at + u * lanes), hn::Set(floats(), tap));
            --at;
        }
        for (int u = 0; u < unroll; ++u)
            sum[u].store(delayed, i + u * lanes);
    }
}

/// Adds to exactly `count` outputs: the ones after them already hold their noise.
void add_faded(const planar_vector<float>& delayed,
               const planar_vector<float>& gain,
               int start,
               int count,
               planar_vector<float>& output)
{
    for (int i = 0; i < count; i += cfloats::lanes) {
        const cfloats before = cfloats::load(output, start + i);
        cfloats after = before;
        after.add_product(cfloats::load(gain, start + i), cfloats::load(delayed, i));
        const auto wanted = hn::FirstN(floats(), std::min(count - i, cfloats::lanes));
        cfloats{hn::IfThenElse(wanted, after.re, before.re),
                hn::IfThenElse(wanted, after.im, before.im)}
            .store(output, start + i);
    }
}

/// gain = sum of weights[n] times gains[n stride], where it is itself the last of them.
void mix_gains(planar_vector<float>* gains, int stride, const float* weights, int count)
{
    for (int i = 0; i < jakes_process::block; i += cfloats::lanes) {
        cfloats sum = cfloats::zero();
        for (int n = 0; n < count; ++n)
            sum.add_scaled(cfloats::load(gains[n * stride], i), hn::Set(floats(), weights[n]));
        sum.store(gains[(count - 1) * stride], i);
    }
}

void split_complex(const cfloat* from, int count, planar_vector<float>& to, int start)
{
    int i = 0;
    for (; i + cfloats::lanes <= count; i += cfloats::lanes)
        cfloats::load(from + i).store(to, start + i);
    for (; i < count; ++i) {
        to.re[start + i] = from[i].real();
        to.im[start + i] = from[i].imag();
    }
}

void join_complex(const planar_vector<float>& from, int start, int count, cfloat* to)
{
    int i = 0;
    for (; i + cfloats::lanes <= count; i += cfloats::lanes)
        cfloats::load(from, start + i).store(to + i);
    for (; i < count; ++i)
        to[i] = {from.re[start + i], from.im[start + i]};
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(delay_path);
HWY_EXPORT(add_faded);
HWY_EXPORT(mix_gains);
HWY_EXPORT(split_complex);
HWY_EXPORT(join_complex);

namespace {
constexpr int block = jakes_process::block;
constexpr int padded_block = block + 4 * max_lanes;

multipath::sparse_filter without_zeros(const std::vector<float>& taps)
{
    const auto nonzero = [](float tap) { return tap != 0; };
    const auto first = std::find_if(taps.begin(), taps.end(), nonzero);
    require(first != taps.end(), "a path's filter must not be all zeros");
    const auto last = std::find_if(taps.rbegin(), taps.rend(), nonzero).base();
    return {static_cast<int>(first - taps.begin()), {first, last}};
}

/// The Cholesky factor of an array's correlation, [antenna][antenna].
std::vector<double> array_mixing(double across, int antennas)
{
    std::vector<double> factor(antennas * antennas);
    for (int row = 0; row < antennas; ++row) {
        for (int column = 0; column <= row; ++column) {
            const double apart = 1.0 * (row - column) / std::max(antennas - 1, 1);
            // The loading keeps eight close antennas regular.
            double left = std::pow(across, apart * apart) + (row == column ? 1e-9 : 0);
            for (int k = 0; k < column; ++k)
                left -= factor[row * antennas + k] * factor[column * antennas + k];
            factor[row * antennas + column] =
                row == column ? std::sqrt(left) : left / factor[column * antennas + column];
        }
    }
    return factor;
}
} // namespace

multipath::multipath(const std::vector<std::vector<float>>& path_filters,
                     const std::vector<double>& path_powers,
                     int tx_antennas,
                     int rx_antennas,
                     double rice_factor,
                     uint64_t seed)
    : d_has_line_of_sight(rice_factor > 0), d_random(seed), d_delayed(padded_block)
{
    in_range("the number of paths", path_filters.size(), 1, 256);
    require(path_powers.size() == path_filters.size(), "every path needs one power");
    in_range("tx_antennas", tx_antennas, 1, 8);
    in_range("rx_antennas", rx_antennas, 1, 8);
    in_range("rice_factor", rice_factor, 0, 1e12);
    for (const auto& taps : path_filters) {
        d_history = std::max<int>(d_history, in_range("a path's length", taps.size(), 1, 1 << 17));
        d_filters.push_back(without_zeros(taps));
    }
    for (int pair = 0; pair < tx_antennas * rx_antennas; ++pair)
        for (size_t path = 0; path < path_powers.size(); ++path)
            d_processes.emplace_back(in_range("a path's power", path_powers[path], 0, 1e12),
                                     path == 0 ? rice_factor : 0,
                                     d_random);

    // Room for several blocks after the history, so that it is seldom moved.
    d_inputs.assign(tx_antennas, planar_vector<float>(2 * d_history + 8 * padded_block));
    d_gains.assign(d_processes.size(), planar_vector<float>(padded_block));
    d_outputs.assign(rx_antennas, planar_vector<float>(padded_block));
    d_block_start = d_history;
}

void multipath::set_doppler(double doppler)
{
    d_doppler = in_range("the Doppler shift over the sample rate", doppler, 0, 0.5);
    for (jakes_process& process : d_processes)
        process.set_doppler(doppler);
}

void multipath::set_noise_variance(double variance)
{
    d_noise_variance = in_range("the noise variance", variance, 0, 1e30);
}

void multipath::set_correlation(double tx, double rx)
{
    const int senders = d_inputs.size(), receivers = d_outputs.size(), pairs = senders * receivers;
    const auto at_tx = array_mixing(in_range("the transmit correlation", tx, 0, 0.99), senders);
    const auto at_rx = array_mixing(in_range("the receive correlation", rx, 0, 0.99), receivers);
    d_mixing.clear();
    if ((tx == 0 || senders == 1) && (rx == 0 || receivers == 1))
        return;
    require(!d_has_line_of_sight,
            "antenna_correlation is for scattered paths: rice_factor must be 0");
    for (int row = 0; row < pairs; ++row)
        for (int column = 0; column < pairs; ++column)
            d_mixing.push_back(at_rx[row / senders * receivers + column / senders] *
                               at_tx[row % senders * senders + column % senders]);
}

/// The last pair first, since each needs those before it as they were drawn.
void multipath::correlate_gains()
{
    const int paths = d_filters.size(), pairs = d_gains.size() / paths;
    for (int path = 0; path < paths; ++path)
        for (int pair = pairs - 1; pair > 0; --pair)
            HWY_DYNAMIC_DISPATCH(mix_gains)
    (&d_gains[path], paths, &d_mixing[pair * pairs], pair + 1);
}

void multipath::start_block()
{
    d_block_start += block;
    if (d_block_start + padded_block > static_cast<int>(d_inputs[0].re.size())) {
        for (auto& input : d_inputs)
            for (auto* part : {&input.re, &input.im})
                std::copy_n(part->begin() + d_block_start - d_history, d_history, part->begin());
        d_block_start = d_history;
    }
    if (d_train) {
        d_train->generate(d_doppler, block, d_gains[0].re.data(), d_gains[0].im.data());
        std::fill(d_gains.begin() + 1, d_gains.end(), d_gains[0]);
    } else {
        for (size_t i = 0; i < d_processes.size(); ++i)
            d_processes[i].generate(d_gains[i].re.data(), d_gains[i].im.data());
        if (!d_mixing.empty())
            correlate_gains();
    }
    for (auto& output : d_outputs) {
        if (d_noise_variance > 0) {
            gaussian_noise(d_random(), d_noise_variance, block, output.re.data(), output.im.data());
        } else {
            std::fill(output.re.begin(), output.re.end(), 0);
            std::fill(output.im.begin(), output.im.end(), 0);
        }
    }
}

void multipath::process_piece(const cfloat* const* inputs,
                              cfloat* const* outputs,
                              int from,
                              int count)
{
    const int in_block = d_time % block;
    const int start = d_block_start + in_block;
    for (size_t tx = 0; tx < d_inputs.size(); ++tx) {
        HWY_DYNAMIC_DISPATCH(split_complex)(inputs[tx] + from, count, d_inputs[tx], start);
        for (size_t path = 0; path < d_filters.size(); ++path) {
            HWY_DYNAMIC_DISPATCH(delay_path)
            (d_filters[path], d_inputs[tx], start, count, d_delayed);
            for (size_t rx = 0; rx < d_outputs.size(); ++rx) {
                const auto& gain = d_gains[(rx * d_inputs.size() + tx) * d_filters.size() + path];
                HWY_DYNAMIC_DISPATCH(add_faded)(d_delayed, gain, in_block, count, d_outputs[rx]);
            }
        }
    }
    for (size_t rx = 0; rx < d_outputs.size(); ++rx)
        HWY_DYNAMIC_DISPATCH(join_complex)(d_outputs[rx], in_block, count, outputs[rx] + from);
}

int multipath::process(const cfloat* const* inputs,
                       cfloat* const* outputs,
                       int count,
                       cfloat* gains,
                       int gain_decimation)
{
    int reported = 0;
    for (int from = 0; from < count;) {
        const int in_block = d_time % block;
        if (in_block == 0)
            start_block();
        const int piece = std::min(count - from, block - in_block);
        process_piece(inputs, outputs, from, piece);
        if (gains) {
            const int first = (gain_decimation - d_time % gain_decimation) % gain_decimation;
            for (int i = in_block + first; i < in_block + piece; i += gain_decimation, ++reported)
                for (const auto& gain : d_gains)
                    *gains++ = {gain.re[i], gain.im[i]};
        }
        from += piece;
        d_time += piece;
    }
    return reported;
}

} // namespace gr::kalmanchan::kernel
#endif
