#include "kernels/equalizers/symbol_rows.h"

#include "kernels/core/simd_config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/equalizers/symbol_rows.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/modem/soft_decisions-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

HWY_INLINE cfloats read(planar_place from, int at)
{
    return cfloats::load(from.re + at, from.im + at);
}

void decide_row(const std::vector<cfloat>& points,
                planar_place symbols,
                float* variances,
                int count)
{
    // A burst may end at any symbol.
    constexpr float silence_cost = 5;
    const floats d;
    for (int at = 0; at < count; at += cfloats::lanes) {
        const auto precision = hn::Div(hn::Set(d, 1), hn::LoadU(d, variances + at));
        const soft_symbols soft = soft_slice(points, read(symbols, at), precision, silence_cost);
        soft.mean.store(symbols.re + at, symbols.im + at);
        hn::StoreU(
            hn::Max(hn::Sub(soft.energy, soft.mean.power()), hn::Zero(d)), d, variances + at);
    }
}

float cancel_row(planar_place residual,
                 planar_place symbols,
                 int count,
                 const cfloat* taps,
                 const cfloat* slopes,
                 int length,
                 cfloat* gradient)
{
    const floats d;
    auto energy = hn::Zero(d);
    for (int at = 0; at < count; at += cfloats::lanes) {
        cfloats steady = cfloats::zero(), drift = cfloats::zero();
        for (int l = 0; l < length; ++l) {
            const cfloats x = read(symbols, at - l);
            steady.add_product(cfloats::broadcast(taps[l]), x);
            drift.add_product(cfloats::broadcast(slopes[l]), x);
        }
        steady.add_scaled(drift, hn::Iota(d, at - 0.5F * (count - 1)));
        const cfloats left = read(residual, at).minus(steady);
        left.store(residual.re + at, residual.im + at);
        energy = hn::Add(energy, left.power());
    }
    for (int l = 0; gradient && l < length; ++l) {
        cfloats sum = cfloats::zero();
        for (int at = 0; at < count; at += cfloats::lanes)
            sum.add_product_conj(read(residual, at), read(symbols, at - l));
        gradient[l] += sum.sum();
    }
    return sum_of(energy);
}

void match_row(planar_place sum, planar_place residual, int count, const cfloat* taps, int length)
{
    for (int at = 0; at < count; at += cfloats::lanes) {
        cfloats total = read(sum, at);
        for (int l = 0; l < length; ++l)
            total.add_product_conj(read(residual, at + l), cfloats::broadcast(taps[l]));
        total.store(sum.re + at, sum.im + at);
    }
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(decide_row);
HWY_EXPORT(cancel_row);
HWY_EXPORT(match_row);

void decide_symbols(const std::vector<cfloat>& points,
                    planar_place symbols,
                    float* variances,
                    int count)
{
    HWY_DYNAMIC_DISPATCH(decide_row)(points, symbols, variances, count);
}

float cancel_symbols(planar_place residual,
                     planar_place symbols,
                     int count,
                     const cfloat* taps,
                     const cfloat* slopes,
                     int length,
                     cfloat* gradient)
{
    return HWY_DYNAMIC_DISPATCH(cancel_row)(
        residual, symbols, count, taps, slopes, length, gradient);
}

void add_matched(planar_place sum, planar_place residual, int count, const cfloat* taps, int length)
{
    HWY_DYNAMIC_DISPATCH(match_row)(sum, residual, count, taps, length);
}

} // namespace gr::kalmanchan::kernel
#endif
