// What is believed of a frame's QPSK symbols, and how a pass of the equalizer changes that.
#pragma once

#include "kernels/doubly/frame_layout.h"

namespace gr::kalmanchan::kernel::doubly {

/// Where a frame's results go.
struct frame_output {
    uint8_t* bits;
    cfloat* symbols;  ///< unbiased, and without what the constellation or the code adds
    float* variances; ///< of their errors
};

/// Expectation propagation: `prior` is what the equalizer should assume next, and `posterior` is
/// the best belief so far.
class soft_symbols
{
public:
    explicit soft_symbols(const frame_layout& layout);

    /// Knows only the pilots.
    void start_frame();
    /// Knows only what the code says of each symbol, given all the others.
    void start_from_code();
    /// Turns to a run of symbols. What earlier runs found about them is kept as evidence.
    /// Only the first `complete` count towards the doubt: the others have more evidence to come.
    void select(int first, int count, int complete);
    /// Takes g^H K^-1 g and g^H K^-1 r for each selected symbol, where K is the covariance of the
    /// residual r under `prior`, and with `decode` asks the code too. Moves the prior by `step` of
    /// the way to its new value. Returns the mean posterior variance.
    float absorb(const float* gains, const cfloat* matches, bool decode, float step);
    /// Back to where select() left them.
    void retract();
    /// Replaces the posterior with the prior. An unsure posterior owes much to the very samples
    /// that it would be used to explain, and the prior leaves that part out.
    void hedge();
    /// Gives up the posterior of the selected symbols, though not the decisions.
    void distrust();
    /// Runs the decoder on all evidence. Returns the mean posterior variance.
    float decode();
    void write(const frame_output& output) const;

    /// The mean square of the change that the last absorb() made to the posterior means.
    float movement() const { return d_movement; }

    slot_beliefs prior, posterior;

private:
    void weigh_bits(int symbol);
    void run_decoder();
    float set_posterior(int first, int count, int complete);

    frame_layout d_layout;
    int d_first = 0, d_count = 0, d_complete = 0;
    float d_movement = 0;
    /// Evidence about each symbol as a Gaussian: its precision, and its mean times that.
    std::vector<float> d_precision, d_kept_precision;
    std::vector<cfloat> d_evidence, d_kept_evidence;
    /// Per bit.
    std::vector<float> d_ratios, d_from_code, d_in_code_order, d_soft_bits;
    std::vector<uint8_t> d_bits;
    convolutional_decoder d_decoder;
};

} // namespace gr::kalmanchan::kernel::doubly
