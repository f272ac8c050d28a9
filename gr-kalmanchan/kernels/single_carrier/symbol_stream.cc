#include "kernels/single_carrier/symbol_stream.h"

#include "kernels/modem/alphabet.h"

#include <cmath>
#include <numeric>

namespace gr::kalmanchan::kernel {

namespace {
constexpr int batch_rows = 4096, steps_between_checks = 16, telling_checks = 8;
// After so many steps with evidence against it, a loop is as likely to be off by a turn as not.
// Its errors are then as large as the symbols.
constexpr int longest_loss = 16;
constexpr float lost_lock = -0.1F, lost_variance = 1;
constexpr double edge_kept = 0.98; // from one check to the next: the mean outlasts the fades
constexpr float largest_variance = 1e6F;
} // namespace

symbol_stream::symbol_stream(frame_plan plan, const settings& settings, int reach)
    : d_plan(std::move(plan)), d_settings(settings), d_history(2 * reach), d_overrun(3 * reach),
      d_samples(-d_history, d_history + batch_rows + 2 * d_overrun, settings.phases, cfloat(NAN)),
      // Unread symbols, and those of a whole buffer of samples from a fast clock.
      d_re(-d_history, 3 * (d_history + batch_rows + 2 * d_overrun)), d_im(d_re), d_variances(d_re),
      d_evidence(-d_history, d_re.end() + d_history, 1, least_evidence),
      d_rows(-d_history, d_re.end() + d_history), d_taps(-d_history, 0, 0),
      d_response(settings.phases * settings.length),
      d_loop(settings.phases, settings.length, d_plan), d_anchor((settings.length - 1) / 2)
{
}

void symbol_stream::keep_taps(int count)
{
    if (d_taps.width() != count)
        d_taps = {d_re.origin(), static_cast<int>(d_re.end() - d_re.origin()), count};
}

template <typename Visit>
void symbol_stream::each_output(const Visit& visit)
{
    for (auto* values : {&d_re, &d_im, &d_variances, &d_evidence})
        visit(*values);
    visit(d_rows);
    visit(d_taps);
}

int symbol_stream::room()
{
    if (ready() > batch_rows)
        return 0;
    const int phases = d_samples.width();
    const auto free = [&] {
        return static_cast<int>((d_samples.end() - d_overrun) * phases - d_pushed);
    };
    if (free() < batch_rows / 2 * phases) {
        const long open = std::min({d_settled, d_made, end()});
        d_samples.keep(std::max(open - d_slip - d_history, d_samples.origin()),
                       d_pushed / phases + 1);
        const long first = std::max(std::min(d_read, open - d_history), d_re.origin());
        each_output([&](auto& values) { values.keep(first, d_written); });
    }
    return free();
}

void symbol_stream::push(const cfloat* samples, int count)
{
    const int phases = d_samples.width();
    std::copy_n(samples, count, d_samples.at(d_pushed / phases) + d_pushed % phases);
    d_pushed += count;
    d_ended = d_ended && count == 0;
}

void symbol_stream::finish()
{
    const int phases = d_samples.width();
    std::fill(d_samples.at(d_pushed / phases) + d_pushed % phases,
              d_samples.at(d_samples.end()),
              cfloat(NAN));
    d_ended = true;
}

bool symbol_stream::step()
{
    // Any mark on these symbols must have come too.
    const long own_rows = d_made - d_slip + step_symbols + 1;
    if (!has_rows(std::max(own_rows, d_running ? d_loop.next_row() + step_symbols + 1 : 0)))
        return false;
    symbol_step step;
    if (d_running)
        run(step);
    if (!d_running)
        idle(step);
    write(step);
    d_made += step_symbols;
    return true;
}

void symbol_stream::idle(symbol_step& step) const
{
    const bool passes = d_settings.passes_samples;
    for (int i = 0; i < step_symbols; ++i) {
        const cfloat sample = passes ? finite_or_zero(*d_samples.at(d_made - d_slip + i)) : 0;
        step.re[i] = sample.real();
        step.im[i] = sample.imag();
    }
    step.variances.fill(passes ? std::numeric_limits<float>::max()
                               : d_plan.scale() * d_plan.scale());
    step.evidence.fill(least_evidence);
}

void symbol_stream::run(symbol_step& step)
{
    d_loop.step(d_plan, d_samples.at(d_loop.next_row()), step);
    d_running = d_loop.is_sound();
    const long drift = d_frame - d_loop.frame_row() - d_anchor;
    d_slip = std::clamp(d_slip, drift - d_settings.play, drift + d_settings.play);

    d_firm = d_loop.lock() > firm_lock ? d_made : d_firm;
    d_lapsed = d_lapsed || d_loop.lock() < fair_lock;
    d_lost_steps = d_loop.lock() < lost_lock ? std::min(d_lost_steps + 1, longest_loss) : 0;
    // Without a preamble the turn is unknown anyway.
    d_lost = (d_lost && d_plan.preamble_length()) || d_lost_steps == longest_loss;
    if (d_is_unproven && d_loop.lock() > fair_lock &&
        ++d_unproven_steps % steps_between_checks == 0) {
        d_loop.response(1, d_response.data());
        d_edges.add(d_response, d_settings.phases, d_loop.omega(), edge_kept);
    }
    const float scale = d_plan.scale(), doubt = d_lost || is_on_an_alias() ? lost_variance : 0;
    for (int i = 0; i < step_symbols; ++i) {
        step.re[i] *= scale;
        step.im[i] *= scale;
        step.variances[i] = scale * scale * std::min(step.variances[i] + doubt, largest_variance);
    }
}

void symbol_stream::write(const symbol_step& step)
{
    const int first = std::clamp<long>(std::max(d_settled, d_frame) - d_made, 0, step_symbols);
    const int count = step_symbols - first;
    const long index = d_made + first;
    d_written = std::max(d_written, d_made + step_symbols);
    std::copy_n(step.re.data() + first, count, d_re.at(index));
    std::copy_n(step.im.data() + first, count, d_im.at(index));
    std::copy_n(step.variances.data() + first, count, d_variances.at(index));
    std::copy_n(step.evidence.data() + first, count, d_evidence.at(index));
    std::iota(d_rows.at(index), d_rows.at(index + count), index - d_slip);

    const int wanted = d_taps.width(), tracked = static_cast<int>(d_response.size());
    if (wanted == 0)
        return;
    if (d_running)
        d_loop.response(1 / d_plan.scale(), d_response.data());
    else
        std::fill(d_response.begin(), d_response.end(), cfloat());
    // A shorter vector shows the window's middle.
    for (long n = index; n < index + count; ++n)
        std::copy_n(&d_response[std::max(tracked - wanted, 0) / 2],
                    std::min(wanted, tracked),
                    d_taps.at(n));
}

float symbol_stream::evidence(long first, int count) const
{
    return std::accumulate(d_evidence.at(first), d_evidence.at(first + count), 0.0F) / count;
}

long symbol_stream::index_of(const fitted_channel& channel) const
{
    return channel.row + (d_settings.length - 1) / 2 + d_slip;
}

void symbol_stream::start(const fitted_channel& channel, long index)
{
    // What lies between would be left from an earlier part of the stream.
    d_running = false;
    for (symbol_step step; d_made < index; d_made += step_symbols) {
        idle(step);
        write(step);
    }
    d_loop.start(channel, d_loop.habits(), d_plan.preamble_length());
    d_frame = index;
    d_made = index + d_loop.next_place();
    d_running = true;
    d_lapsed = d_lost = false;
    d_edges = {};
    d_is_unproven = true;
    d_lost_steps = 0;
    d_unproven_steps = 0;
}

void symbol_stream::begin_frame(long index, long wanted)
{
    const long count = d_made - index, skipped = std::max(d_settled - wanted, 0L);
    if (wanted != index) {
        each_output([&](auto& values) {
            const auto *first = values.at(index + skipped), *last = values.at(index + count);
            if (wanted < index)
                std::copy(first, last, values.at(wanted + skipped));
            else
                std::copy_backward(first, last, values.at(wanted + count));
        });
        std::iota(
            d_rows.at(wanted + skipped), d_rows.at(wanted + count), wanted + skipped - d_slip);
    }
    d_loop.begin_frame(index - d_frame, d_plan.preamble_length());
    d_frame = wanted;
    d_made = wanted + count;
    d_written = std::max(d_written, d_made);
    d_lapsed = d_lost = d_is_unproven = false;
    d_edges = {};
}

bool symbol_stream::is_locked() const
{
    const bool is_short = d_plan.preamble_length() && d_plan.word_length() < shortest_certain;
    const float least = d_is_unproven && is_short ? 2 * fair_lock : faint_lock;
    return d_running && !d_lost && !d_edges.is_off_centre() && d_loop.lock() > least;
}

bool symbol_stream::is_on_an_alias() const
{
    return d_unproven_steps >= telling_checks * steps_between_checks && d_edges.is_off_centre();
}

void symbol_stream::pull(const symbol_outputs& outputs, int count)
{
    const planar_place symbols = symbols_at(d_read);
    for (int n = 0; n < count; ++n)
        outputs.symbols[n] = symbols[n];
    if (outputs.variances)
        std::copy_n(d_variances.at(d_read), count, outputs.variances);
    if (outputs.taps)
        std::copy(d_taps.at(d_read), d_taps.at(d_read + count), outputs.taps);
    if (outputs.rows)
        std::copy_n(d_rows.at(d_read), count, outputs.rows);
    d_read += count;
}

} // namespace gr::kalmanchan::kernel
