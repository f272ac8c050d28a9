// The running loop between its samples and its symbols.
#pragma once

#include "kernels/single_carrier/band_edges.h"
#include "kernels/single_carrier/loop_trials.h"

#include <limits>

namespace gr::kalmanchan::kernel {

constexpr long never = std::numeric_limits<long>::max() / 64;

/// A frame that was accepted.
struct found_frame {
    long index; ///< of its symbol 0 in the output
    long mark;  ///< the row of its mark, if it had one
    double snr_db, omega;
};

/// Where the outputs go. All but the symbols may be null.
struct symbol_outputs {
    cfloat* symbols = nullptr;
    float* variances = nullptr;
    cfloat* taps = nullptr; ///< [symbol][tap]
    long* rows = nullptr;   ///< of the input, that each symbol belongs to
};

/// Symbols are counted as they were sent. Symbol n belongs to row n - slip(), and the slip follows
/// the clock once that has drifted by more than `play` symbols. A start can be put into the past,
/// as far back as the symbols that are settled.
class symbol_stream
{
public:
    struct settings {
        int phases, length;
        int play;
        bool passes_samples; ///< without a loop, the output is the samples; else zeros
    };

    /// `reach` is its frame_finder's.
    symbol_stream(frame_plan plan, const settings& settings, int reach);

    const frame_plan& plan() const { return d_plan; }
    const sample_rows& samples() const { return d_samples; }
    const decision_loop& loop() const { return d_loop; }
    bool is_running() const { return d_running; }

    /// From now on, each symbol comes with so many values of the channel's response.
    void keep_taps(int count);
    /// The samples that push() can take now.
    int room();
    void push(const cfloat* samples, int count);
    /// What lies beyond the samples so far counts as missing.
    void finish();
    bool has_rows(long end) const { return d_ended || end * d_samples.width() <= d_pushed; }
    bool has_ended() const { return d_ended; }
    /// Whether the loop has read nothing beyond the end.
    bool is_within_input() const
    {
        return !d_running || d_loop.next_row() * d_samples.width() <= d_pushed;
    }

    /// The end of the symbols that have been made, of those that cannot change, and of all that
    /// the samples so far stand for.
    long made() const { return d_made; }
    long settled() const { return d_settled; }
    long end() const { return d_pushed / d_samples.width() + d_slip; }
    long slip() const { return d_slip; }
    void settle(long index) { d_settled = std::max(d_settled, std::min(index, d_made)); }
    /// Makes `step_symbols` more. Returns false if it needs more samples.
    bool step();

    planar_place symbols_at(long index) { return {d_re.at(index), d_im.at(index)}; }
    /// The loop's mean evidence on these symbols.
    float evidence(long first, int count) const;
    bool was_locked_before(long index) const
    {
        return evidence(index - 2 * step_symbols, 2 * step_symbols) > fair_lock;
    }
    /// The index at which a new loop's symbol 0 would come out by the count of the rows.
    long index_of(const fitted_channel& channel) const;
    /// The index of the running loop's symbol 0.
    long frame_index() const { return d_frame; }

    /// Gives up the running loop for one from this channel, whose symbol 0 gets this index.
    void start(const fitted_channel& channel, long index);
    /// The running loop has read the start of a frame at `index`. It is moved to `wanted`.
    void begin_frame(long index, long wanted);
    /// The clock's drift counts from here on, and no longer from the rows' own count.
    void anchor() { d_anchor = d_frame - d_loop.frame_row() - d_slip; }
    /// Whether the loop has been without a lock since its frame began, and so may be off by a turn.
    bool has_lapsed() const { return d_lapsed; }
    /// The end of the last symbols that it made with a firm lock.
    long last_firm_lock() const { return d_firm; }
    /// Whether the loop follows a signal, and has not lost it for long since its frame began.
    bool is_locked() const;
    /// Whether the band has ended short for long: the loop follows an alias of the carrier.
    bool is_on_an_alias() const;

    int ready() const
    {
        return static_cast<int>(std::max(std::min(d_settled, end()) - d_read, 0L));
    }
    long pulled() const { return d_read; }
    void pull(const symbol_outputs& outputs, int count);

private:
    void idle(symbol_step& step) const;
    void run(symbol_step& step);
    void write(const symbol_step& step);
    template <typename Visit>
    void each_output(const Visit& visit);

    frame_plan d_plan;
    settings d_settings;
    int d_history, d_overrun;
    sample_rows d_samples;
    row_buffer<float> d_re, d_im, d_variances, d_evidence;
    row_buffer<long> d_rows;
    row_buffer<cfloat> d_taps;
    std::vector<cfloat> d_response;
    decision_loop d_loop;

    long d_pushed = 0; ///< samples
    long d_read = 0, d_settled = 0, d_made = 0, d_written = 0, d_firm = -never, d_frame = 0,
         d_slip = 0;
    long d_anchor;        ///< a symbol's index, less the slip and the row of its window
    int d_lost_steps = 0; ///< in a row
    bool d_running = false, d_ended = false, d_lapsed = true, d_lost = true;
    // A start may be on an alias of the carrier. Until the loop reads another preamble its band is
    // watched, and after a short word its lock must be better.
    bool d_is_unproven = false;
    band_edges d_edges;
    unsigned d_unproven_steps = 0;
};

} // namespace gr::kalmanchan::kernel
