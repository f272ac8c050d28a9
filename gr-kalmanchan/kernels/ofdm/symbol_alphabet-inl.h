// Soft decisions on a symbol_alphabet. It is compiled once per SIMD target.
//
// The channel's likelihood rests on small differences of the odds of dense points. So they are
// worked out a hundred times more exactly than in soft_decisions-inl.h, which only feeds back.
#if defined(KALMANCHAN_SYMBOL_ALPHABET_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef KALMANCHAN_SYMBOL_ALPHABET_INL
#undef KALMANCHAN_SYMBOL_ALPHABET_INL
#else
#define KALMANCHAN_SYMBOL_ALPHABET_INL
#endif

#include "kernels/modem/soft_decisions-inl.h"
#include "kernels/ofdm/symbol_alphabet.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

using vfloat = hn::Vec<floats>;

HWY_INLINE vfloat all(float value) { return hn::Set(floats(), value); }

/// exp(-cost), as the 32nd power of a parabola. Costs over 24 count as that.
HWY_INLINE vfloat exact_odds(vfloat cost)
{
    const vfloat t = hn::Min(hn::Mul(cost, all(1.0F / 32)), all(0.75F));
    vfloat odds = hn::MulAdd(hn::MulAdd(t, all(0.5F), all(-1)), t, all(1));
    for (int squaring = 0; squaring < 5; ++squaring)
        odds = hn::Mul(odds, odds);
    return odds;
}

struct decision {
    cfloats mean;
    vfloat spread; ///< its variance

    HWY_INLINE vfloat energy() const { return hn::Add(mean.power(), spread); }
};

/// Returns the mean, and adds its variance to `spread`.
HWY_INLINE vfloat decide_axis(const std::vector<float>& levels,
                              vfloat seen,
                              vfloat snr,
                              vfloat& spread)
{
    const auto distance = [&](float level) HWY_ATTR {
        const vfloat apart = hn::Sub(seen, all(level));
        return hn::Mul(apart, apart);
    };
    vfloat least = distance(levels[0]), total = all(0), first = all(0), second = all(0);
    for (const float level : levels)
        least = hn::Min(least, distance(level));
    for (const float level : levels) {
        const vfloat odds = exact_odds(hn::Mul(hn::Sub(distance(level), least), snr));
        total = hn::Add(total, odds);
        first = hn::MulAdd(odds, all(level), first);
        second = hn::MulAdd(odds, all(level * level), second);
    }
    const vfloat scale = hn::Div(all(1), total), mean = hn::Mul(first, scale);
    spread = hn::Add(spread, hn::Max(hn::NegMulAdd(mean, mean, hn::Mul(second, scale)), all(0)));
    return mean;
}

HWY_INLINE decision decide_points(const std::vector<cfloat>& points, cfloats seen, vfloat snr)
{
    const auto distance = [&](cfloat point)
                              HWY_ATTR { return seen.minus(cfloats::broadcast(point)).power(); };
    vfloat least = distance(points[0]), total = all(0), second = all(0);
    for (const cfloat point : points)
        least = hn::Min(least, distance(point));
    cfloats first = cfloats::zero();
    for (const cfloat point : points) {
        const vfloat odds = exact_odds(hn::Mul(hn::Sub(distance(point), least), snr));
        total = hn::Add(total, odds);
        first.add_scaled(cfloats::broadcast(point), odds);
        second = hn::MulAdd(odds, all(std::norm(point)), second);
    }
    const vfloat scale = hn::Div(all(1), total);
    const cfloats mean = first.scaled(scale);
    return {mean, hn::Max(hn::Sub(hn::Mul(second, scale), mean.power()), all(0))};
}

/// The posterior of a symbol that was seen with an error of variance 1 / snr. Without an alphabet
/// the symbol is Gaussian.
HWY_INLINE decision decide(const ofdm::symbol_alphabet* alphabet, cfloats seen, vfloat snr)
{
    if (!alphabet) {
        const vfloat spread = hn::Div(all(1), hn::Add(all(1), snr));
        return {seen.scaled(hn::Mul(snr, spread)), spread};
    }
    if (alphabet->levels.empty())
        return decide_points(alphabet->points, seen, snr);
    decision found{cfloats::zero(), all(0)};
    found.mean.re = decide_axis(alphabet->levels, seen.re, snr, found.spread);
    found.mean.im = decide_axis(alphabet->levels, seen.im, snr, found.spread);
    return found;
}

HWY_INLINE vfloat share_at(const ofdm::symbol_alphabet& alphabet, vfloat snr)
{
    using table = ofdm::symbol_alphabet;
    const hn::RebindToSigned<floats> whole;
    const auto above = hn::Sub(hn::BitCast(whole, snr), hn::BitCast(whole, all(table::least_snr)));
    const auto step = hn::Clamp(hn::ShiftRight<table::share_shift>(above),
                                hn::Zero(whole),
                                hn::Set(whole, table::share_steps - 1));
    return hn::GatherIndex(floats(), alphabet.shares.data(), step);
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
