#include "kernels/doubly/soft_symbols.h"

#include "kernels/doubly/matrix.h"
#include "kernels/modem/soft_bit.h"

namespace gr::kalmanchan::kernel::doubly {

namespace {

constexpr float axis = 0.70710678F;        // of a QPSK symbol
constexpr float ratio_per_unit = 4 * axis; // a bit's log-likelihood ratio, over the evidence
constexpr float least_precision = 1e-9F, most_precision = 1e6F;

} // namespace

soft_symbols::soft_symbols(const frame_layout& layout)
    : prior{layout.pilots, std::vector<float>(layout.pilots.size())}, posterior(prior),
      d_layout(layout), d_precision(layout.symbols()), d_kept_precision(layout.symbols()),
      d_evidence(layout.symbols()), d_kept_evidence(layout.symbols()),
      d_ratios(2 * layout.symbols()), d_from_code(d_ratios), d_in_code_order(d_ratios),
      d_soft_bits(d_ratios), d_bits(layout.bits()), d_decoder(layout.coded() ? layout.symbols() : 0)
{
}

void soft_symbols::start_frame()
{
    std::fill(d_from_code.begin(), d_from_code.end(), 0);
    std::fill(d_bits.begin(), d_bits.end(), 0);
    start_from_code();
}

void soft_symbols::start_from_code()
{
    d_ratios = d_from_code;
    set_posterior(0, d_layout.symbols(), d_layout.symbols());
    prior = posterior;
    std::fill(d_precision.begin(), d_precision.end(), 0);
    std::fill(d_evidence.begin(), d_evidence.end(), 0);
}

void soft_symbols::select(int first, int count, int complete)
{
    d_complete = complete;
    d_first = first;
    d_count = count;
    for (int i = first; i < first + count; ++i) {
        const int slot = d_layout.data_slots[i];
        d_kept_precision[i] = d_precision[i];
        d_kept_evidence[i] = d_evidence[i];
        prior.mean[slot] = posterior.mean[slot];
        prior.variance[slot] = posterior.variance[slot];
    }
}

void soft_symbols::weigh_bits(int symbol)
{
    d_ratios[2 * symbol] = ratio_per_unit * d_evidence[symbol].real() + d_from_code[2 * symbol];
    d_ratios[2 * symbol + 1] =
        ratio_per_unit * d_evidence[symbol].imag() + d_from_code[2 * symbol + 1];
}

float soft_symbols::set_posterior(int first, int count, int complete)
{
    for (int bit = 2 * first; bit < 2 * (first + count); ++bit)
        d_soft_bits[bit] = axis * mean_sign(d_ratios[bit]);
    float total = 0, moved = 0;
    for (int i = first; i < first + count; ++i) {
        const int slot = d_layout.data_slots[i];
        const cfloat mean(d_soft_bits[2 * i], d_soft_bits[2 * i + 1]);
        moved += power(mean - posterior.mean[slot]);
        posterior.mean[slot] = mean;
        posterior.variance[slot] = std::max(1 - power(mean), 0.0F);
        total += i < first + complete ? posterior.variance[slot] : 0;
    }
    d_movement = moved / std::max(count, 1);
    return total / std::max(complete, 1);
}

float soft_symbols::absorb(const float* gains, const cfloat* matches, bool decode, float step)
{
    const int* slots = &d_layout.data_slots[0] + d_first;
    for (int k = 0, i = d_first; k < d_count; ++k, ++i) {
        // Takes the symbol's own prior back out. The floors only catch rounding.
        const float gain = std::max(gains[k], least_precision);
        const float boost =
            1 / std::max({1 - gain * prior.variance[slots[k]], 1e-4F, gain / most_precision});
        d_precision[i] = d_kept_precision[i] + gain * boost;
        d_evidence[i] = d_kept_evidence[i] + (prior.mean[slots[k]] * gain + matches[k]) * boost;
        weigh_bits(i);
    }
    if (decode)
        run_decoder();
    const float doubt = set_posterior(d_first, d_count, d_complete);

    for (int k = 0, i = d_first; k < d_count; ++k, ++i) {
        // The posterior divided by this pass's evidence, unless that leaves next to nothing.
        cfloat mean = posterior.mean[slots[k]];
        float variance = posterior.variance[slots[k]];
        const float share = variance * (d_precision[i] - d_kept_precision[i]);
        if (share < 0.9F) {
            const float boost = 1 / (1 - share);
            mean = (mean - variance * (d_evidence[i] - d_kept_evidence[i])) * boost;
            variance *= boost;
        }
        prior.mean[slots[k]] += step * (mean - prior.mean[slots[k]]);
        prior.variance[slots[k]] += step * (variance - prior.variance[slots[k]]);
    }
    return doubt;
}

void soft_symbols::retract()
{
    for (int i = d_first; i < d_first + d_count; ++i) {
        d_precision[i] = d_kept_precision[i];
        d_evidence[i] = d_kept_evidence[i];
        weigh_bits(i);
    }
    set_posterior(d_first, d_count, d_complete);
    select(d_first, d_count, d_complete);
}

void soft_symbols::hedge()
{
    for (int i = d_first; i < d_first + d_count; ++i) {
        const int slot = d_layout.data_slots[i];
        posterior.mean[slot] = prior.mean[slot];
        posterior.variance[slot] = prior.variance[slot];
    }
}

void soft_symbols::distrust()
{
    for (int i = d_first; i < d_first + d_count; ++i) {
        posterior.mean[d_layout.data_slots[i]] = 0;
        posterior.variance[d_layout.data_slots[i]] = 1;
    }
}

void soft_symbols::run_decoder()
{
    const auto* evidence = reinterpret_cast<const float*>(d_evidence.data());
    const int count = d_ratios.size();
    for (int bit = 0; bit < count; ++bit)
        d_in_code_order[d_layout.interleaver[bit]] = ratio_per_unit * evidence[bit];
    d_decoder.decode(d_in_code_order.data(), d_bits.data());
    for (int bit = 0; bit < count; ++bit)
        d_ratios[bit] = d_in_code_order[d_layout.interleaver[bit]];
}

float soft_symbols::decode()
{
    run_decoder();
    const auto* evidence = reinterpret_cast<const float*>(d_evidence.data());
    for (size_t bit = 0; bit < d_ratios.size(); ++bit)
        d_from_code[bit] = d_ratios[bit] - ratio_per_unit * evidence[bit];
    return set_posterior(0, d_layout.symbols(), d_layout.symbols());
}

void soft_symbols::write(const frame_output& output) const
{
    for (int i = 0; i < d_layout.symbols(); ++i) {
        const bool seen = d_precision[i] > 2 * least_precision;
        output.symbols[i] = seen ? d_evidence[i] / d_precision[i] : 0;
        output.variances[i] = seen ? 1 / d_precision[i] : INFINITY;
    }
    for (int bit = 0; bit < d_layout.bits(); ++bit)
        output.bits[bit] = d_layout.coded() ? d_bits[bit] : d_ratios[bit] < 0;
}

} // namespace gr::kalmanchan::kernel::doubly
