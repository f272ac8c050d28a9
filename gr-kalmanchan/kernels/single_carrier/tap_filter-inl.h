// The Kalman filter of a tap in each lane. It is compiled once per SIMD target.
#if defined(KALMANCHAN_TAP_FILTER_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef KALMANCHAN_TAP_FILTER_INL
#undef KALMANCHAN_TAP_FILTER_INL
#else
#define KALMANCHAN_TAP_FILTER_INL
#endif

#include "kernels/core/complex_simd-inl.h"
#include "kernels/single_carrier/loop_state.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

using reals = hn::Vec<floats>;

HWY_INLINE reals splat(float value) { return hn::Set(floats(), value); }
HWY_INLINE reals load(const aligned_vector<float>& from, int at)
{
    return hn::LoadU(floats(), from.data() + at);
}
HWY_INLINE void store(reals values, aligned_vector<float>& to, int at)
{
    hn::StoreU(values, floats(), to.data() + at);
}

/// ar_bank's models are in the lags of a mode, which single precision cannot tell apart from one
/// symbol to the next. These are in its differences.
struct tap_filter {
    HWY_INLINE tap_filter(const tap_bank& bank, int at)
        : value(cfloats::load(bank.value, at)), slope(cfloats::load(bank.slope, at)),
          bend(cfloats::load(bank.bend, at)), vv(load(bank.vv, at)), vs(load(bank.vs, at)),
          vb(load(bank.vb, at)), ss(load(bank.ss, at)), sb(load(bank.sb, at)), bb(load(bank.bb, at))
    {
    }

    /// For a measurement a value + noise: `pull` is conj(a) error, and `share` is |a|^2, both over
    /// the error's variance.
    HWY_INLINE void correct(cfloats pull, reals share)
    {
        value.add_scaled(pull, vv);
        slope.add_scaled(pull, vs);
        bend.add_scaled(pull, vb);
        const reals left = hn::NegMulAdd(vv, share, splat(1)), by_slope = hn::Mul(vs, share);
        ss = hn::NegMulAdd(by_slope, vs, ss);
        sb = hn::NegMulAdd(by_slope, vb, sb);
        bb = hn::NegMulAdd(hn::Mul(vb, share), vb, bb);
        vv = hn::Mul(vv, left);
        vs = hn::Mul(vs, left);
        vb = hn::Mul(vb, left);
    }

    /// Each of the three takes the next's new value, which keeps a long step's swing true.
    HWY_INLINE void predict(const tap_model& model, reals power)
    {
        const reals kept = splat(model.kept), spring = splat(model.spring);
        const auto bent = [&](reals with_bend, reals with_slope) HWY_ATTR {
            return hn::NegMulAdd(spring, with_slope, hn::Mul(kept, with_bend));
        };
        bend = {bent(bend.re, slope.re), bent(bend.im, slope.im)};
        slope = slope.plus(bend);
        value = value.plus(slope);

        const reals new_sb = bent(sb, ss);
        bb = hn::MulAdd(splat(model.drive), power, bent(bent(bb, sb), new_sb));
        vb = bent(vb, vs);
        sb = hn::Add(new_sb, bb);
        ss = hn::Add(ss, hn::Add(new_sb, sb));
        const reals new_vs = hn::Add(vs, vb);
        vs = hn::Add(new_vs, ss);
        vv = hn::Add(vv, hn::Add(new_vs, vs));
        vb = hn::Add(vb, sb);
    }

    HWY_INLINE void store_in(tap_bank& bank, int at) const
    {
        value.store(bank.value, at);
        slope.store(bank.slope, at);
        bend.store(bank.bend, at);
        store(vv, bank.vv, at);
        store(vs, bank.vs, at);
        store(vb, bank.vb, at);
        store(ss, bank.ss, at);
        store(sb, bank.sb, at);
        store(bb, bank.bb, at);
    }

    cfloats value, slope, bend;
    reals vv, vs, vb, ss, sb, bb;
};

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
