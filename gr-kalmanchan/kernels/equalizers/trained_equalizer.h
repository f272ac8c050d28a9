// Equalizes a stream of single-carrier samples in which training sequences are marked.
#pragma once

#include "kernels/equalizers/decision_loop.h"

namespace gr::kalmanchan::kernel {

/// Symbol n of the output belongs to samples n sps on, and a mark there makes it training symbol 0.
/// The output is the same however the input is cut up.
///
/// At a mark the running loop is first put on trial: if it decides the training rightly it goes on,
/// with all that it knows. If not, it starts again from the training.
class trained_equalizer
{
public:
    trained_equalizer(int num_taps,
                      int sps,
                      const std::vector<cfloat>& constellation,
                      const std::vector<cfloat>& training,
                      model_ladder ladder);

    /// The samples that push() can take now.
    int room();
    /// Marks one of the next samples to be pushed; in rising order.
    void mark(int sample);
    void push(const cfloat* samples, int count);
    /// No samples will follow.
    void finish();

    int ready() const { return static_cast<int>(std::max(d_settled - d_read, 0L)); }
    /// `variances` may be null.
    void pull(cfloat* symbols, float* variances, int count);
    /// Samples taken whose symbols have not been pulled.
    long backlog() const { return d_pushed - d_read * d_sps; }

    const decision_loop& loop() const { return d_loop; }
    long trainings() const { return d_trainings; }

private:
    void advance();
    bool pass_through();
    bool step();
    bool retrain(long symbol);
    bool has_samples_up_to(long sample) const { return d_ended || sample <= d_pushed; }
    cfloat* sample_at(long sample) { return &d_samples[sample - d_origin * d_sps]; }
    long next_mark() const;

    int d_sps;
    decision_loop d_loop;
    training_search d_search;
    int d_history, d_overrun, d_capacity; ///< in symbols

    std::vector<cfloat> d_samples, d_symbols, d_block_symbols;
    std::vector<float> d_variances, d_block_variances;
    std::vector<long> d_marks; ///< still to be dealt with
    long d_pushed = 0;         ///< samples
    // Symbols: the first stored, the next to pull, the first that may still change, the first that
    // the loop may write, its next block, and the start of the last training.
    long d_origin, d_read = 0, d_settled = 0, d_floor = 0, d_next = 0, d_training_start = 0;
    int d_first = 0;
    float d_trial_errors = 0;
    bool d_running = false, d_ended = false;
    long d_trainings = 0;
};

} // namespace gr::kalmanchan::kernel
