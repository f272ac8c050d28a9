#include "kernels/mcdscdma/survivor_search.h"

#include "kernels/core/simd_config.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/mcdscdma/survivor_search.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/core/complex_simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {
namespace {

using search = mcdscdma::survivor_search;
constexpr int parent_pairs = search::states / 2;
using reals = hn::CappedTag<float, parent_pairs>;
using registers = hn::RebindToUnsigned<reals>;
using values = complex_vector<reals>;

/// The two parents of each of a vector of states.
template <typename Vector>
struct parents {
    Vector even, odd;
};

template <class D>
HWY_INLINE parents<hn::Vec<D>> load_parents(D d, const hn::TFromD<D>* all, int pair)
{
    parents<hn::Vec<D>> loaded;
    hn::LoadInterleaved2(d, all + 2 * pair, loaded.even, loaded.odd);
    return loaded;
}

HWY_INLINE parents<values> load_parents(const search::cell& cell, int pair)
{
    const auto re = load_parents(reals(), cell.re, pair), im = load_parents(reals(), cell.im, pair);
    return {{re.even, im.even}, {re.odd, im.odd}};
}

HWY_INLINE values choose(hn::Mask<reals> odd, const parents<values>& from)
{
    return {hn::IfThenElse(odd, from.odd.re, from.even.re),
            hn::IfThenElse(odd, from.odd.im, from.even.im)};
}

HWY_INLINE void store(values from, search::cell& to, int state)
{
    from.store(to.re + state, to.im + state);
}

/// Adds, compares and selects for the states that `bit` leads to. Returns where the odd parent won.
HWY_INLINE hn::Mask<reals> select_parents(const search::step& step, int bit, int pair)
{
    const reals d;
    const registers u;
    const int state = bit * parent_pairs + pair;
    const auto change = hn::Set(d, bit ? -1.0F : 1.0F);
    const auto last = load_parents(d, step.before->symbol, pair);
    const auto even_symbol = hn::Mul(last.even, change), odd_symbol = hn::Mul(last.odd, change);

    auto cost = load_parents(d, step.before->cost, pair);
    for (int m = 0; m < step.carriers; ++m) {
        if (!mcdscdma::is_usable(step.symbols[m]))
            continue;
        const values received = values::broadcast(step.symbols[m]);
        const auto channel = load_parents(step.predicted[m * step.order], pair);
        const auto even_error = received.scaled(even_symbol).minus(channel.even).power();
        const auto odd_error = received.scaled(odd_symbol).minus(channel.odd).power();
        cost.even = hn::MulAdd(even_error, hn::Set(d, step.weight), cost.even);
        cost.odd = hn::MulAdd(odd_error, hn::Set(d, step.weight), cost.odd);
    }
    const auto odd = hn::Lt(cost.odd, cost.even);
    const bool ruled_out = step.known == (bit ? 1 : -1);
    hn::Store(ruled_out ? hn::Set(d, HUGE_VALF) : hn::Min(cost.even, cost.odd),
              d,
              step.after->cost + state);
    hn::Store(hn::Abs(hn::Sub(cost.even, cost.odd)), d, step.after->margin + state);
    hn::Store(hn::IfThenElse(odd, odd_symbol, even_symbol), d, step.after->symbol + state);

    const auto bits = load_parents(u, step.before->bits, pair);
    const auto kept = hn::IfThenElse(hn::RebindMask(u, odd), bits.odd, bits.even);
    hn::Store(hn::Or(hn::ShiftLeft<1>(kept), hn::Set(u, bit)), u, step.after->bits + state);
    hn::Store(hn::ShiftLeft<1>(hn::Xor(bits.even, bits.odd)), u, step.after->disputed + state);
    return odd;
}

/// One Kalman update and prediction of carrier m, from the chosen parents.
HWY_INLINE void track(const search::step& step, int m, int state, hn::Mask<reals> odd)
{
    const int pair = state % parent_pairs, order = step.order;
    const search::cell* predicted = step.predicted + m * order;
    search::cell* next = step.next_predicted + m * order;
    values innovation = values::zero(), prediction = values::zero();
    if (mcdscdma::is_usable(step.symbols[m]))
        innovation = values::broadcast(step.symbols[m])
                         .scaled(hn::Load(reals(), step.after->symbol + state))
                         .minus(choose(odd, load_parents(predicted[0], pair)));
    for (int age = 0; age < order; ++age) {
        values filtered = choose(odd, load_parents(predicted[age], pair));
        filtered.add_product(values::broadcast(step.gains[age]), innovation);
        prediction = prediction.plus(values::broadcast(step.coefficients[age]).times(filtered));
        if (age + 1 < order)
            store(filtered, next[age + 1], state);
        if (age == step.smoothed_age)
            store(filtered, step.smoothed[m], state);
    }
    store(prediction, next[0], state);
}

} // namespace

void extend_survivors(const search::step& step)
{
    for (int state = 0; state < search::states; state += values::lanes) {
        const auto odd = select_parents(step, state / parent_pairs, state % parent_pairs);
        for (int m = 0; m < step.carriers; ++m)
            track(step, m, state, odd);
    }
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(extend_survivors);

namespace mcdscdma {

namespace {
constexpr float settled_gain_change = 1e-6F;
// Beaten paths that part from the best one at a bit have nearly all merged this much later.
constexpr int dispute_span = 12;
} // namespace

survivor_search::survivor_search(int carriers, int order, int lag)
    : d_carriers(in_range("carriers", carriers, 1, max_carriers)), d_order(order),
      d_lag(in_range("lag", lag, state_bits, max_lag)), d_smoothed_age(std::min(order - 1, lag)),
      d_recursion(order), d_coefficients(order), d_gains(order), d_predicted(carriers * order),
      d_next_predicted(carriers * order), d_stages(ring), d_smoothed(ring * carriers),
      d_symbols(ring * carriers)
{
    d_model.coefficients.resize(order);
    stage& first = d_stages[d_newest];
    std::fill_n(first.symbol, states, 1);
    std::fill_n(first.cost + 1, states - 1, HUGE_VALF);
}

void survivor_search::set_model(const ar_model& model, double noise_variance)
{
    require(model.coefficients.size() == d_coefficients.size(), "the model has another order");
    d_noise_variance = in_range("noise_var", noise_variance, 1e-12, 1e12);
    d_model = model;
    std::copy(model.coefficients.begin(), model.coefficients.end(), d_coefficients.begin());
    d_gains_settled = false;
}

void survivor_search::reset()
{
    std::fill(d_predicted.begin(), d_predicted.end(), cell{});
    for (float& cost : d_stages[d_newest].cost)
        cost = cost == 0 ? 0 : HUGE_VALF;
    d_recursion.reset();
    d_innovations.reset();
    d_gains_settled = false;
}

void survivor_search::detect(const detection& run)
{
    const auto extend = HWY_DYNAMIC_DISPATCH(extend_survivors);
    for (int n = 0; n < run.count; ++n) {
        if (!d_gains_settled)
            follow_model();
        d_newest = slot(-1);
        const cfloat* symbols = run.symbols + n * d_carriers;
        std::copy_n(symbols, d_carriers, &d_symbols[d_newest * d_carriers]);
        extend({d_carriers,
                d_order,
                run.known[n],
                d_smoothed_age,
                d_weight,
                symbols,
                d_coefficients.data(),
                d_gains.data(),
                &d_stages[slot(1)],
                &d_stages[d_newest],
                d_predicted.data(),
                d_next_predicted.data(),
                &d_smoothed[d_newest * d_carriers]});
        d_predicted.swap(d_next_predicted);
        trace_back(best_state());
        write(run, n);
    }
}

void survivor_search::follow_model()
{
    d_weight = 1 / d_recursion.update(d_noise_variance);
    d_recursion.predict(d_model.coefficients, d_model.drive_variance);
    d_gains_settled = true;
    for (int age = 0; age < d_order; ++age) {
        const cfloat gain(d_recursion.gains()[age]);
        if (std::norm(gain - d_gains[age]) > settled_gain_change * settled_gain_change)
            d_gains_settled = false;
        d_gains[age] = gain;
    }
}

/// Also makes the costs relative to the least.
int survivor_search::best_state()
{
    float* costs = d_stages[d_newest].cost;
    const int best = std::min_element(costs, costs + states) - costs;
    const float least = costs[best];
    if (!std::isfinite(least)) {
        costs[best] = 0;
        reset();
        return best;
    }
    for (int state = 0; state < states; ++state)
        costs[state] -= least;
    d_innovations.add(least / d_carriers);
    return best;
}

/// Stops where it meets the path that was best one symbol ago.
void survivor_search::trace_back(int state)
{
    for (int age = 0; age <= d_lag && (age == 0 || d_best_path[slot(age)] != state); ++age) {
        d_best_path[slot(age)] = state;
        const int dropped = d_stages[slot(age)].bits[state] >> state_bits & 1;
        state = (2 * state + dropped) % states;
    }
}

void survivor_search::write(const detection& run, int n) const
{
    // The soft-output Viterbi rule: the least margin over a path that disputes this bit.
    float margin = HUGE_VALF;
    for (int later = state_bits; later <= std::min(d_lag, dispute_span); ++later) {
        const int at = slot(d_lag - later), state = d_best_path[at];
        if (d_stages[at].disputed[state] >> later & 1)
            margin = std::min(margin, d_stages[at].margin[state]);
    }
    const int decided = slot(d_lag), state = d_best_path[decided];
    const float llr = d_innovations.llr(margin);
    run.llr[n] = d_stages[decided].bits[state] & 1 ? -llr : llr;

    const int smoothed = slot(d_lag - d_smoothed_age);
    for (int m = 0; m < d_carriers; ++m) {
        const cell& channel = d_smoothed[smoothed * d_carriers + m];
        run.channel[n * d_carriers + m] = {channel.re[d_best_path[smoothed]],
                                           channel.im[d_best_path[smoothed]]};
        run.unmodulated[n * d_carriers + m] =
            d_stages[decided].symbol[state] * d_symbols[decided * d_carriers + m];
    }
}

} // namespace mcdscdma
} // namespace gr::kalmanchan::kernel
#endif
