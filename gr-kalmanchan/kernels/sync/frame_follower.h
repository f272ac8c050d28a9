// Turns unsynchronised samples into whole periods of matched-filtered symbols.
#pragma once

#include "kernels/sync/clock_filter.h"
#include "kernels/sync/delay_sounder.h"
#include "kernels/sync/follower.h"
#include "kernels/sync/frame_search.h"
#include "kernels/sync/guess_trial.h"
#include "kernels/sync/sample_history.h"
#include "kernels/sync/stream_position.h"
#include "kernels/sync/window_resampler.h"

namespace gr::kalmanchan::kernel {

/// It searches, surveys what it has found until the clock, the carrier and the delay profile are
/// known, then goes back and follows the signal from where the survey began. A period is given out
/// once the known part has shown after it, so lost samples cost a period and corrupt none.
class frame_follower : public follower
{
public:
    frame_follower(const frame_format& format, frame_search search);

    stream_shape shape() const override;
    int push(const std::vector<const void*>& antennas, int offset, int count) override;
    piece next(bool ended) override;
    void start_over() override;
    const lock_state& status() const override { return d_status; }

private:
    using position = stream_position;
    struct planned_step {
        position at;
        int length;
    };
    enum class stage { searching, surveying, following };

    bool search();
    void begin_survey(bool by_phase);
    void end_survey();
    bool take_step();
    void steer(const delay_sounder::sounding& sounded);
    bool has_slipped(double centroid) const;
    bool phase_holds() const;
    void end_run();
    bool sound(int length);
    void track_dc(int length);
    void extract(const position& at, int per_symbol, int count, cfloat* output);
    piece give_out();

    frame_format d_format;
    frame_search d_search;
    int d_period;
    long d_survey_length, d_patience; ///< symbols
    window_resampler d_filter;
    double d_context; ///< input samples that a step reads beyond its ends
    sample_history d_history;
    delay_sounder d_sounder;
    guess_trial d_trial;
    std::vector<cfloat> d_window, d_segment, d_output;
    bool d_ended = false;
    stage d_stage = stage::searching;
    lock_state d_status;

    double d_search_from = 0;
    position d_searched{};
    double d_searched_power = 0;
    int d_failures = 0, d_to_skip = 0;
    std::vector<frame_guess> d_guesses; ///< the last is being followed

    position d_at{}, d_last_seen{};
    clock_filter d_clock;
    bool d_by_phase = false; ///< the clock follows the paths' phase, and not their centroid
    double d_steadiness = 0; ///< the mean cosine of that phase
    int d_step = 0;          ///< in the period
    /// Symbols since the run's start: now, when it was last seen, and the survey's reach.
    long d_symbols = 0, d_seen_at = 0, d_surveyed = 0;
    int d_hits = 0, d_misses = 0;
    double d_centroid = 0, d_last_centroid = 0, d_tolerance = 0;
    double d_dc_steps = 0, d_power = 0;
    cfloat d_mean;             ///< of the samples, over d_dc_steps
    double d_mean_scatter = 0; ///< the variance of the steps' means about it

    std::vector<planned_step> d_plan;
    size_t d_whole = 0;     ///< steps in the plan that make whole periods
    size_t d_confirmed = 0; ///< of those, the ones that may be given out
    size_t d_given = 0;
    bool d_run_is_new = false;
    float d_gain = 1;
};

} // namespace gr::kalmanchan::kernel
