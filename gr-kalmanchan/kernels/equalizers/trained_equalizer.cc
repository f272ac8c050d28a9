#include "kernels/equalizers/trained_equalizer.h"

#include "kernels/core/flush_to_zero.h"

#include <algorithm>
#include <limits>

namespace gr::kalmanchan::kernel {

namespace {
constexpr int shortest_window = 8, trial_symbols = 32;
constexpr long never = std::numeric_limits<long>::max() / 64;

int window_length(int num_taps, int sps)
{
    in_range("num_taps", num_taps, 1, 64 * in_range("sps", sps, 1, 16));
    // One less, so that the usual powers of two and the filter's mean fill whole SIMD vectors.
    return std::max((num_taps - 1 + sps - 1) / sps, shortest_window);
}
} // namespace

trained_equalizer::trained_equalizer(int num_taps,
                                     int sps,
                                     const std::vector<cfloat>& constellation,
                                     const std::vector<cfloat>& training,
                                     model_ladder ladder)
    : d_sps(sps),
      d_loop(constellation, training, sps, window_length(num_taps, sps), std::move(ladder)),
      d_search(d_loop.training(),
               sps,
               window_length(num_taps, sps),
               (window_length(num_taps, sps) + 1) * sps),
      d_history(d_search.margin() / sps + (decision_loop::run_up + 1) * d_loop.block()),
      d_overrun((d_search.margin() + d_search.extent()) / sps + trial_symbols +
                4 * d_loop.extent()),
      d_capacity(4096 + d_history + d_overrun), d_samples((d_capacity + d_overrun) * sps),
      d_symbols(d_capacity + d_overrun), d_block_symbols(d_loop.block()),
      d_variances(d_capacity + d_overrun), d_block_variances(d_loop.block()), d_origin(-d_history)
{
    d_marks.reserve(d_capacity);
}

int trained_equalizer::room()
{
    const auto free = [&] { return static_cast<int>((d_origin + d_capacity) * d_sps - d_pushed); };
    if (const long drop = d_read - d_history - d_origin; drop > free() / d_sps) {
        const long kept = d_pushed / d_sps + 1 - d_origin - drop;
        std::copy_n(&d_samples[drop * d_sps], kept * d_sps, d_samples.begin());
        std::copy_n(&d_symbols[drop], kept, d_symbols.begin());
        std::copy_n(&d_variances[drop], kept, d_variances.begin());
        d_origin += drop;
    }
    return free();
}

void trained_equalizer::mark(int sample)
{
    const long symbol = (d_pushed + sample) / d_sps;
    if (d_marks.empty() || d_marks.back() < symbol)
        d_marks.push_back(symbol);
}

void trained_equalizer::push(const cfloat* samples, int count)
{
    if (count == 0)
        return;
    // After an end, this is a new stream.
    d_running = d_running && !d_ended;
    d_ended = false;
    std::copy_n(samples, count, sample_at(d_pushed));
    d_pushed += count;
    advance();
}

void trained_equalizer::finish()
{
    if (d_ended)
        return;
    d_ended = true;
    // As NaN the samples beyond the end count as missing, where zeros would be believed.
    std::fill(sample_at(d_pushed), d_samples.data() + d_samples.size(), cfloat(NAN));
    advance();
    d_marks.clear();
}

void trained_equalizer::pull(cfloat* symbols, float* variances, int count)
{
    std::copy_n(&d_symbols[d_read - d_origin], count, symbols);
    if (variances)
        std::copy_n(&d_variances[d_read - d_origin], count, variances);
    d_read += count;
}

long trained_equalizer::next_mark() const { return d_marks.empty() ? never : d_marks.front(); }

void trained_equalizer::advance()
{
    [[maybe_unused]] const flush_to_zero no_denormals;
    while (d_settled < d_pushed / d_sps && (d_running ? step() : pass_through())) {
    }
}

/// Until the first training. Returns false when it needs more samples.
bool trained_equalizer::pass_through()
{
    for (; d_settled < std::min(d_pushed / d_sps, next_mark()); ++d_settled) {
        d_symbols[d_settled - d_origin] = finite_or_zero(*sample_at(d_settled * d_sps));
        d_variances[d_settled - d_origin] = std::numeric_limits<float>::max();
    }
    return d_settled == next_mark() && retrain(d_settled);
}

/// Returns false when it needs more samples.
bool trained_equalizer::step()
{
    const int block = d_loop.block();
    const long mark = next_mark();
    const long tried = std::min<long>(d_loop.training().size(), d_next - mark);
    const long needed = std::min<long>(d_loop.training().size(), trial_symbols);
    if (tried >= needed && d_next - block >= mark) {
        const bool passes =
            d_trial_errors < 0.1F * tried && d_loop.well_placed() && d_loop.locked();
        if (!passes)
            return retrain(mark);
        d_training_start = mark;
        d_trial_errors = 0;
        d_marks.erase(d_marks.begin());
        ++d_trainings;
        return true;
    }

    if (!has_samples_up_to((d_next + d_loop.extent()) * d_sps + std::max(d_first, 0)))
        return false;
    const bool on_trial = mark < d_next + block;
    d_trial_errors += d_loop.step(sample_at(d_next * d_sps + d_first),
                                  {d_next - (on_trial ? mark : d_training_start), on_trial},
                                  d_block_symbols.data(),
                                  d_block_variances.data());
    if (d_next > d_floor) {
        std::copy_n(d_block_symbols.begin(), block, &d_symbols[d_next - block - d_origin]);
        std::copy_n(d_block_variances.begin(), block, &d_variances[d_next - block - d_origin]);
        d_settled = std::min({d_next, mark, d_pushed / d_sps});
    }
    d_next += block;
    return true;
}

/// Deals with the first mark. Returns false when it needs more samples.
bool trained_equalizer::retrain(long symbol)
{
    if (!has_samples_up_to(symbol * d_sps + d_search.extent()))
        return false;
    d_marks.erase(d_marks.begin());
    d_trial_errors = 0;
    const found_channel& found = d_search.search(sample_at(symbol * d_sps));
    // A correlator's false alarm must not upset a loop that is doing well.
    if (found.noise < (d_running && d_loop.locked() ? 0.5F : 1)) {
        d_loop.start(found);
        d_first = found.first;
        d_floor = d_training_start = symbol;
        d_next = symbol - decision_loop::run_up * d_loop.block();
        d_running = true;
        ++d_trainings;
    }
    return true;
}

} // namespace gr::kalmanchan::kernel
