#include "kernels/chip/symbol_kalman.h"

#include "kernels/core/flush_to_zero.h"
#include "kernels/core/simd_config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/chip/symbol_kalman.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/core/complex_simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

/// The noise is white, so a symbol's samples can be taken one at a time, with no matrix inverse.
/// This one has the taps h [tx][tap], and its latest chip is the entry `newest`.
void observe_sample(symbol_kalman::state& s,
                    const chip_model& model,
                    const cfloat* h,
                    int newest,
                    cfloat y,
                    float noise)
{
    const int tx = model.tx_antennas, taps = model.taps, size = s.size, pitch = s.pitch;
    float *p_re = s.covariance.re.data(), *p_im = s.covariance.im.data();
    float *g_re = s.cross.re.data(), *g_im = s.cross.im.data();
    for (int row = 0; row <= size; row += cfloats::lanes) {
        cfloats sum = cfloats::zero();
        for (int t = 0; t < tx; ++t)
            for (int tap = 0; tap < taps; ++tap) {
                const int at = (newest - tap * tx + t) * pitch + row;
                sum.add_product_conj(cfloats::load(p_re + at, p_im + at),
                                     cfloats::broadcast(h[t * taps + tap]));
            }
        sum.store(g_re + row, g_im + row);
    }
    float signal = 0;
    for (int t = 0; t < tx; ++t)
        for (int tap = 0, entry = newest + t; tap < taps; ++tap, entry -= tx)
            signal += (h[t * taps + tap] * cfloat(g_re[entry], g_im[entry])).real();
    g_re[size] -= y.real();
    g_im[size] += y.imag();

    const auto weight = hn::Set(floats(), -1 / (std::abs(signal) + noise));
    for (int row = 0; row <= size; row += cfloats::lanes) {
        const cfloats gain = cfloats::load(g_re + row, g_im + row).scaled(weight);
        for (int column = 0, at = row; column < size; ++column, at += pitch) {
            cfloats p = cfloats::load(p_re + at, p_im + at);
            p.add_product_conj(gain, cfloats::broadcast({g_re[column], g_im[column]}));
            p.store(p_re + at, p_im + at);
        }
    }
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(observe_sample);

namespace {
std::vector<cfloat> code_covariance(const std::vector<cdouble>& codes, size_t length)
{
    double energy = 0;
    for (const cdouble chip : codes)
        energy += std::norm(chip);
    require(codes.empty() || (codes.size() % length == 0 && energy > 0 && std::isfinite(energy)),
            "codes must be rows of spreading_factor chips, finite and not all zero");
    std::vector<cfloat> covariance(length * length);
    for (size_t a = 0; a < length; ++a)
        for (size_t b = 0; b < length; ++b) {
            cdouble sum = 0;
            for (size_t row = 0; row < codes.size(); row += length)
                sum += codes[row + a] * std::conj(codes[row + b]);
            covariance[a * length + b] =
                codes.empty() ? cfloat(a == b ? 1 : 0) : cfloat(sum * (length / energy));
        }
    return covariance;
}
} // namespace

symbol_kalman::symbol_kalman(const chip_model& model, const spreading& known, int lag)
    : block_equalizer(model,
                      in_range("spreading_factor", known.factor, 1, 512),
                      model.taps - 1 + in_range("lag", lag, 0, 511),
                      0),
      d_code_covariance(code_covariance(known.codes, block())),
      d_scrambler(known.scrambler.empty() ? std::vector<cfloat>(block(), 1) : known.scrambler)
{
    require(d_scrambler.size() % block() == 0,
            "the length of scrambler must be a multiple of spreading_factor");
    state& s = d_state;
    s.size = in_range("the state, tx_antennas * (spreading_factor + taps - 1 + lag),",
                      model.tx_antennas * (block() + late()),
                      1,
                      1024);
    s.pitch = round_up(s.size + 1, max_lanes);
    s.covariance = planar_vector<float>(s.size * s.pitch);
    s.cross = planar_vector<float>(s.pitch);
    restart();
}

void symbol_kalman::start_over()
{
    block_equalizer::start_over();
    d_position = 0;
    restart();
}

void symbol_kalman::restart()
{
    state& s = d_state;
    for (auto* part : {&s.covariance.re, &s.covariance.im})
        std::fill(part->begin(), part->end(), 0.0F);
    for (int entry = 0; entry < s.size; ++entry)
        s.covariance.re[entry * s.pitch + entry] = model().chip_power;
}

void symbol_kalman::predict()
{
    state& s = d_state;
    const int tx = model().tx_antennas, kept = late() * tx, dropped = block() * tx;
    for (auto* part : {&s.covariance.re, &s.covariance.im}) {
        for (int column = 0; column < kept; ++column) {
            float* to = part->data() + column * s.pitch;
            const float* from = to + dropped * s.pitch;
            std::copy_n(from + dropped, kept, to);
            std::fill_n(to + kept, dropped, 0.0F);
            to[s.size] = from[s.size];
        }
        std::fill(part->begin() + kept * s.pitch, part->end(), 0.0F);
    }
    const cfloat* code = &d_scrambler[d_position];
    for (int j = 0; j < block(); ++j) {
        const cfloat right = model().chip_power * std::conj(code[j]);
        for (int i = 0; i < block(); ++i) {
            const cfloat drive = code[i] * d_code_covariance[i * block() + j] * right;
            for (int t = kept; t < kept + tx; ++t) {
                s.covariance.re[(t + j * tx) * s.pitch + t + i * tx] = drive.real();
                s.covariance.im[(t + j * tx) * s.pitch + t + i * tx] = drive.imag();
            }
        }
    }
    d_position = (d_position + block()) % d_scrambler.size();
}

void symbol_kalman::equalize_block(cfloat* chips, float* variances)
{
    [[maybe_unused]] const flush_to_zero no_denormals;
    state& s = d_state;
    const auto [taps, tx, rx, power] = model();
    predict();
    for (int i = 0; i < block(); ++i)
        for (int r = 0; r < rx; ++r)
            HWY_DYNAMIC_DISPATCH(observe_sample)
    (s, model(), taps_at(i) + r * tx * taps, (late() + i) * tx, samples_at(i)[r], noise_at(i));

    bool sound = true;
    for (int entry = 0; entry < block() * tx; ++entry) {
        const int column = entry * s.pitch;
        chips[entry] = {s.covariance.re[column + s.size], -s.covariance.im[column + s.size]};
        variances[entry] = std::clamp(s.covariance.re[column + entry], 1e-7F * power, power);
        sound = sound && usable(std::norm(chips[entry]) + variances[entry]);
    }
    if (!sound) {
        restart();
        std::fill_n(chips, block() * tx, 0);
        std::fill_n(variances, block() * tx, power);
    }
}

} // namespace gr::kalmanchan::kernel
#endif
