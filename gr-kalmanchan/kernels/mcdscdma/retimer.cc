#include "kernels/mcdscdma/retimer.h"

#include "kernels/core/median.h"
#include "kernels/core/simd_config.h"
#include "kernels/mcdscdma/detection.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/mcdscdma/retimer.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/core/complex_simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {
namespace {

/// Adds the real part of a conj(b), lane by lane.
HWY_INLINE void add_inner(hn::Vec<floats>& sum, cfloats a, cfloats b)
{
    sum = hn::MulAdd(a.re, b.re, hn::MulAdd(a.im, b.im, sum));
}

} // namespace

/// Reads and writes whole vectors, so both arrays need padding.
void differentiate_chips(const cfloat* chips,
                         int count,
                         const std::vector<float>& pulse_slopes,
                         cfloat* derivative)
{
    const floats d;
    const auto* parts = reinterpret_cast<const float*>(chips);
    const int reach = static_cast<int>(pulse_slopes.size());
    for (int at = 0; at < 2 * count; at += cfloats::lanes) {
        auto sum = hn::Zero(d);
        for (int k = 1; k <= reach; ++k) {
            const auto step =
                hn::Sub(hn::LoadU(d, parts + at - 2 * k), hn::LoadU(d, parts + at + 2 * k));
            sum = hn::MulAdd(step, hn::Set(d, pulse_slopes[k - 1]), sum);
        }
        hn::StoreU(sum, d, reinterpret_cast<float*>(derivative) + at);
    }
}

/// For one symbol on one carrier: the products over all its chips, less those inside the span.
void add_products_outside(const cfloat* chips,
                          const cfloat* derivative,
                          const mcdscdma::code_span& span,
                          const float* columns,
                          mcdscdma::retimer::products& sums)
{
    const floats d;
    auto own = hn::Zero(d), mixed = own, derived = own;
    const int stride = round_up(span.users, max_lanes);
    for (int user = 0; user < span.users; user += cfloats::lanes) {
        cfloats r = cfloats::zero(), slope = r;
        for (int i = 0; i < span.chips; ++i) {
            const auto column = hn::Load(d, columns + i * stride + user);
            r.add_scaled(cfloats::broadcast(chips[i]), column);
            slope.add_scaled(cfloats::broadcast(derivative[i]), column);
        }
        add_inner(own, r, r);
        add_inner(mixed, r, slope);
        add_inner(derived, slope, slope);
    }
    for (int at = 0; at < 2 * span.chips; at += cfloats::lanes) {
        const auto inside = hn::FirstN(d, 2 * span.chips - at);
        const auto part = [&](const cfloat* values) HWY_ATTR {
            return hn::IfThenElseZero(inside,
                                      hn::LoadU(d, reinterpret_cast<const float*>(values) + at));
        };
        const auto r = part(chips), slope = part(derivative);
        own = hn::NegMulAdd(r, r, own);
        mixed = hn::NegMulAdd(r, slope, mixed);
        derived = hn::NegMulAdd(slope, slope, derived);
    }
    sums.chips -= hn::GetLane(hn::SumOfLanes(d, own));
    sums.mixed -= hn::GetLane(hn::SumOfLanes(d, mixed));
    sums.derivative -= hn::GetLane(hn::SumOfLanes(d, derived));
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(differentiate_chips);
HWY_EXPORT(add_products_outside);

namespace mcdscdma {

retimer::retimer(const code_span& span, int carriers, std::vector<float> pulse_slopes)
    : d_span(span), d_carriers(in_range("carriers", carriers, 1, max_carriers)),
      d_pulse_slopes(std::move(pulse_slopes)),
      d_columns(span.chips * round_up(span.users, max_lanes)),
      d_padded(batch_symbols * span.chips + 2 * d_pulse_slopes.size() + max_lanes),
      d_derivatives(carriers * batch_symbols * span.chips + max_lanes), d_products(batch_symbols)
{
    d_sizes.reserve(batch_symbols);
    for (int user = 0; user < span.users; ++user)
        for (int i = 0; i < span.chips; ++i)
            d_columns[i * round_up(span.users, max_lanes) + user] =
                span.rows[user * span.chips + i];
}

void retimer::correct(cfloat* const* chips, const uint8_t* in_span, int count)
{
    const int length = count * d_span.chips;
    cfloat* padded = d_padded.data() + d_pulse_slopes.size();
    const auto add_products = HWY_DYNAMIC_DISPATCH(add_products_outside);
    std::fill(d_products.begin(), d_products.end(), products{});
    for (int m = 0; m < d_carriers; ++m) {
        cfloat* derivative = &d_derivatives[m * length];
        std::fill_n(std::copy_n(chips[m], length, padded), d_pulse_slopes.size(), 0);
        HWY_DYNAMIC_DISPATCH(differentiate_chips)(padded, length, d_pulse_slopes, derivative);
        for (int n = 0, at = 0; n < count; ++n, at += d_span.chips)
            if (in_span[n])
                add_products(padded + at, derivative + at, d_span, d_columns.data(), d_products[n]);
    }
    const float error = timing_error(count);
    if (error == 0)
        return;
    for (int m = 0; m < d_carriers; ++m)
        for (int i = 0; i < length; ++i)
            chips[m][i] -= error * d_derivatives[m * length + i];
}

/// In chips, or 0 if noise would explain it.
float retimer::timing_error(int count)
{
    const auto size_of = [&](int n) { return d_products[n].chips + d_products[n].derivative; };
    d_sizes.clear();
    for (int n = 0; n < count; ++n)
        if (is_measurable(size_of(n)))
            d_sizes.push_back(size_of(n));
    const float largest = outlier_ratio * upper_median(d_sizes);

    double own = 0, mixed = 0, derived = 0, real_values = 0;
    for (int n = 0; n < count; ++n) {
        if (!is_measurable(size_of(n)) || size_of(n) > largest)
            continue;
        own += d_products[n].chips;
        mixed += d_products[n].mixed;
        derived += d_products[n].derivative;
        real_values += 2 * d_carriers * d_span.dimensions_outside();
    }
    const bool shows = mixed * mixed * real_values > significance * significance * own * derived;
    return shows && derived > 0 ? static_cast<float>(mixed / derived) : 0;
}

} // namespace mcdscdma
} // namespace gr::kalmanchan::kernel
#endif
