// Soft decisions on what the symbol filter gives. It is compiled once per SIMD target.
#if defined(KALMANCHAN_SLICER_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef KALMANCHAN_SLICER_INL
#undef KALMANCHAN_SLICER_INL
#else
#define KALMANCHAN_SLICER_INL
#endif

#include "kernels/single_carrier/symbol_filter-inl.h"

#include <cstring>

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

constexpr float least_precision = 1e-3F; // of the filter on a symbol, whose bias is still undone
// A burst may end at any symbol. This is minus the log of those odds against one point's.
constexpr float silence_cost = 8;
// A point whose log-likelihood is so far under another's counts for nothing.
constexpr float sure_cost = 8;

/// To 0.03, from the bits of a positive number.
HWY_INLINE float rough_log(float value)
{
    int32_t bits;
    std::memcpy(&bits, &value, sizeof bits);
    return (bits * (1.0F / (1 << 23)) - 126.943F) * 0.693147F;
}

/// One symbol against a constellation, whose points lie across the lanes of `D`. soft_slice has a
/// symbol in each lane instead, which a loop that waits for each decision cannot fill.
template <class D>
class slicer
{
    using vector = complex_vector<D>;

public:
    HWY_INLINE slicer(const point_table& table, soft_symbol filtered)
        : table(table), count(static_cast<int>(table.points.size())), variance(filtered.variance),
          kept(std::max(1 - variance, least_precision)), precision(1 / (kept * variance)),
          seen(filtered.mean), silence(std::norm(seen) * precision + silence_cost)
    {
        auto lanes = hn::Set(D(), silence);
        for (int at = 0; at < count; at += vector::lanes)
            lanes = hn::Min(lanes, cost(at));
        least = hn::GetLane(hn::MinOfLanes(D(), lanes));
    }

    /// The point that has no rival, or -1.
    HWY_INLINE int sure_point() const
    {
        const float limit = least + sure_cost;
        int rivals = silence < limit ? 2 : 0, point = 0;
        for (int at = 0; at < count; at += vector::lanes) {
            const auto near = hn::Lt(cost(at), hn::Set(D(), limit));
            const int found = static_cast<int>(hn::CountTrue(D(), near));
            rivals += found;
            point += found * (at + static_cast<int>(hn::FindFirstTrue(D(), near)));
        }
        return rivals == 1 ? point : -1;
    }

    /// `odds` gets those of all points against the likeliest.
    HWY_INLINE soft_symbol posterior(float& odds) const
    {
        vector mean = vector::zero();
        auto total = hn::Zero(D()), energy = hn::Zero(D());
        for (int at = 0; at < count; at += vector::lanes) {
            const vector points = vector::load(table.padded, at);
            const auto own = hn::IfThenElseZero(hn::FirstN(D(), count - at),
                                                odds_of(hn::Sub(cost(at), hn::Set(D(), least))));
            mean.add_scaled(points, own);
            energy = hn::MulAdd(points.power(), own, energy);
            total = hn::Add(total, own);
        }
        odds = hn::GetLane(hn::SumOfLanes(D(), total));
        const float scale = 1 / (odds + hn::GetLane(odds_of(hn::Set(D(), silence - least))));
        const cfloat decided = mean.sum() * scale;
        const float power = hn::GetLane(hn::SumOfLanes(D(), energy)) * scale;
        return {decided, std::max(power - std::norm(decided), 0.0F)};
    }

    /// The log-likelihood of the constellation over that of a Gaussian. Its mean tells a lock.
    HWY_INLINE float evidence(float odds) const
    {
        return std::max(least_evidence,
                        rough_log(odds / (count * variance)) - least +
                            std::norm(seen) * precision * variance);
    }

private:
    /// The filter shrinks a symbol by `kept`.
    HWY_INLINE hn::Vec<D> cost(int at) const
    {
        const vector shrunk = vector::load(table.padded, at).scaled(hn::Set(D(), kept));
        return hn::Mul(shrunk.minus(vector::broadcast(seen)).power(), hn::Set(D(), precision));
    }

    const point_table& table;
    int count;
    float variance, kept, precision;
    cfloat seen;
    float silence, least = 0;
};

/// In place, for up to a vector of `count` symbols from `at` on.
HWY_INLINE void decide_tentatively(const point_table& table, loop_history& past, int at, int count)
{
    const cfloats filtered = cfloats::load(past.symbols, at);
    const reals variance = load(past.doubts, at);
    const reals kept = hn::Max(hn::Sub(splat(1), variance), splat(least_precision));
    const soft_symbols soft = soft_slice(table.points,
                                         filtered.scaled(hn::Div(splat(1), kept)),
                                         hn::Div(kept, hn::Max(variance, splat(1e-9F))),
                                         silence_cost);
    // Told symbols have no variance, and need not be of the constellation.
    const auto open = hn::And(hn::FirstN(floats(), count), hn::Gt(variance, splat(1e-8F)));
    cfloats{hn::IfThenElse(open, soft.mean.re, filtered.re),
            hn::IfThenElse(open, soft.mean.im, filtered.im)}
        .store(past.symbols, at);
    store(hn::IfThenElse(open, hn::Abs(hn::Sub(soft.energy, soft.mean.power())), variance),
          past.doubts,
          at);
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
