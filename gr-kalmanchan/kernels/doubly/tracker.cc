#include "kernels/doubly/tracker.h"

#include "kernels/core/median.h"
#include "kernels/doubly/segmented_receiver.h"
#include "kernels/doubly/tap_meter.h"

#include <numeric>

namespace gr::kalmanchan::kernel::doubly {

namespace {

// A start tries about the fastest channel that the receiver can hold, where it locks on slower ones
// too: the thesis's 0.8 cycles in a frame. From window to window, a channel can be followed up to
// about 0.1 cycles in the time of its taps.
constexpr double first_turns = 0.8, turns_per_tap = 0.1, fastest_doppler = 0.04;
constexpr int most_rounds = 10;                                   ///< over a signal's start
constexpr int settling_samples = 2560, least_settling_frames = 3; ///< of that start
/// Of a batch over what is expected. No fade of several taps leaves this range: a new signal has.
constexpr double least_level = 0.03, most_level = 10;

constexpr double least_lock = 0.5;   ///< the share of windows that pass the lock test
constexpr float whole_lock = 0.999F; ///< all of a frame's windows, but for rounding
/// Wrong decisions can explain any samples down to about 8 dB, and pass the lock test once that is
/// taken for the noise. So below this SNR, only symbols with little doubt are believed.
constexpr double trusted_snr_db = 9;
constexpr double suspicious_doubt = 0.03, hopeless_doubt = 0.25; ///< mean posterior variances
constexpr double overfit = 1.3; ///< unsure decisions absorb this share of the noise per unit doubt

/// Fresh starts may go over this share of the samples received, and this many samples in advance.
constexpr double search_share = 0.125, search_credit = 40'000;
constexpr double worthwhile = 0.8; ///< what a fresh start must bring the unexplained power down to

constexpr int longest_step = 1 << 20; ///< samples: single precision can still sum so many

/// The seams and the learner are about a tenth of the work, on one thread, so more gain little.
constexpr int most_useful_threads = 8;

int threads_for(int asked)
{
    in_range("threads", asked, 0, most_threads);
    return asked ? asked : std::min(usable_cores(), most_useful_threads);
}

/// The shifts to start from, in turn. A long single-carrier frame can also be followed at shifts
/// that its pilots come too seldom for.
std::vector<double> first_dopplers(const frame_layout& layout)
{
    std::vector<double> shifts{std::min(first_turns / layout.length, fastest_doppler)};
    const double limit = std::min(turns_per_tap / layout.taps, fastest_doppler);
    while (!layout.fft_len && 2 * shifts.back() <= limit)
        shifts.push_back(2 * shifts.back());
    return shifts;
}

} // namespace

/// One receiver and its learner, from one start. The public figures describe the last batch.
class tracker::track
{
public:
    track(tracker& owner, double level, double doppler)
        : d_layout(owner.d_layout), d_scrambling(owner.d_scrambling), d_pool(owner.d_pool),
          d_gain(std::min(1 / std::sqrt(level), 1e30)), d_learner(owner.d_learner()),
          d_statistics{d_layout.length, d_layout.taps, d_layout.fft_len, doppler, {}, 0, false},
          d_meter(d_layout.taps)
    {
        require(d_learner && learn(), "a learner's first call must give a model with a filter");
        start_receiver();
    }

    double signal() const
    {
        return std::accumulate(model.tap_powers.begin(), model.tap_powers.end(), 0.0);
    }
    double snr_db() const { return 10 * std::log10(signal() / model.noise_var); }
    double level() const { return (signal() + model.noise_var) / (d_gain * d_gain); }

    bool troubled() const
    {
        const bool trusted = snr_db() > trusted_snr_db || doubt < suspicious_doubt;
        return lock < least_lock || doubt > hopeless_doubt || !trusted;
    }

    /// Goes over the start of a batch until its statistics are known, and then runs it.
    void settle(const cfloat* received, int frames)
    {
        const int start =
            std::min(frames, std::max(settling_samples / d_layout.length, least_settling_frames));
        for (int round = 0; round < most_rounds && rerun(received, start); ++round) {
        }
        if (start < frames)
            rerun(received, frames);
    }

    /// Returns whether the filter has changed.
    bool run(const cfloat* received, int frames, int ahead)
    {
        decided_batch& batch = d_receiver->receive(received, frames, ahead);
        sum_up(batch);
        restore_signal(batch);
        const auto& moments = d_statistics.moments;
        if (d_misfits.empty() ||
            !std::isfinite(std::accumulate(moments.begin(), moments.end(), 0.0)))
            return false;
        // The median leaves out frames with bursts of wrong decisions.
        const double usual_doubt = std::min<double>(upper_median(d_doubts), hopeless_doubt);
        d_statistics.misfit = upper_median(d_misfits) * (1 + overfit * usual_doubt);
        unexplained = d_statistics.misfit * d_filter_noise / (d_gain * d_gain) + doubt * level();
        d_statistics.lost = std::max(1 - lock, 0.0);
        const bool changed = learn();
        d_statistics.replaces = false;
        if (changed)
            d_receiver->set_filter(d_filter);
        return changed;
    }

    segmented_receiver& receiver() { return *d_receiver; }

    doubly_model model;
    double lock = 0, doubt = 1, passes = 0, unexplained = HUGE_VAL;
    int lost = 0;     ///< frames with a window that failed the lock test
    long samples = 0; ///< in all batches

private:
    void start_receiver()
    {
        d_receiver.emplace(segment_settings{d_layout, d_filter, static_cast<float>(d_gain)},
                           d_pool);
    }

    bool rerun(const cfloat* received, int frames)
    {
        start_receiver();
        d_meter.restart();
        d_statistics.replaces = true;
        return run(received, frames, 0);
    }

    bool learn()
    {
        std::optional<doubly_model> next = d_learner->learn(d_statistics);
        if (!next)
            return false;
        require(static_cast<int>(next->tap_powers.size()) == d_layout.taps,
                "a learner's model must have a power for each of the frame's taps");
        model = std::move(*next);
        in_range("the sum of a model's tap_powers", signal(), 1e-30, 1e30);
        in_range("a model's noise_var", model.noise_var, 1e-30, 1e30);
        d_meter.set_step(in_range("a model's measure_step", model.measure_step, 0, longest_step));
        if (!model.filter)
            return false;
        d_filter = iterative_receiver::model_of(*model.filter, d_layout);
        d_filter_noise = model.filter->noise_var;
        return true;
    }

    /// Sets the public figures, and the statistics that are sums over the frames.
    void sum_up(const decided_batch& batch)
    {
        const int frames = batch.reports.size(), length = d_layout.length, taps = d_layout.taps;
        std::vector<double>& moments = d_statistics.moments;
        moments.assign(batch.moments.size() / frames, 0);
        d_misfits.clear();
        d_doubts.clear();
        d_statistics.measured.clear();
        doubt = passes = lock = lost = 0;
        int windows = 0;
        for (int i = 0; i < frames; ++i) {
            d_meter.measure(&batch.scaled[i * length],
                            &batch.sent[i * length + (i + 1) * (taps - 1)],
                            &batch.taps[i * length * taps],
                            length,
                            d_statistics.measured);
            for (size_t k = 0; k < moments.size(); ++k)
                moments[k] += batch.moments[i * moments.size() + k];
            const iterative_receiver::report& found = batch.reports[i];
            if (found.misfit > 0)
                d_misfits.push_back(found.misfit);
            d_doubts.push_back(found.doubt);
            lost += found.locked < whole_lock ? 1 : 0;
            doubt += found.doubt;
            passes += found.passes;
            lock += found.locked;
            windows += found.windows;
        }
        for (double& moment : moments)
            moment /= std::max(windows, 1);
        doubt /= frames;
        passes /= frames;
        lock /= frames;
        samples += frames * length;
    }

    /// Takes the scrambling off the bits, and the gain off the taps.
    void restore_signal(decided_batch& batch) const
    {
        for (size_t first = 0; first < batch.bits.size(); first += d_layout.bits())
            for (size_t bit = 0; bit < d_scrambling.size(); ++bit)
                batch.bits[first + bit] ^= d_scrambling[bit];
        const auto unscale = static_cast<float>(1 / d_gain);
        for (cfloat& tap : batch.taps)
            tap *= unscale;
    }

    const frame_layout& d_layout;
    const std::vector<uint8_t>& d_scrambling;
    thread_pool& d_pool;
    double d_gain; ///< brings the samples to a power of about 1
    std::unique_ptr<learner<window_statistics, doubly_model>> d_learner;
    window_statistics d_statistics;
    iterative_receiver::model d_filter{};
    double d_filter_noise = 0;
    std::optional<segmented_receiver> d_receiver;
    tap_meter d_meter;
    std::vector<float> d_misfits, d_doubts;
};

tracker::tracker(const doubly_frame& frame, doubly_learner learner, int threads)
    : d_layout(layout_of(frame)), d_scrambling(frame.scrambling), d_learner(std::move(learner)),
      d_first_dopplers(first_dopplers(d_layout)), d_pool(threads_for(threads))
{
    require(d_learner != nullptr, "the learner must not be empty");
    d_track = std::make_unique<track>(*this, 1, d_first_dopplers[0]);
}

tracker::~tracker() = default;

int tracker::frames_ahead() const
{
    return segmented_receiver::batches_ahead(d_layout, d_pool.size()) *
           batch_frames(d_layout.length);
}

void tracker::restart() { d_track->receiver().restart(); }

void tracker::drop_work_ahead() { d_track->receiver().drop_work_ahead(); }

const decided_batch& tracker::receive(const cfloat* received, int frames, int ahead)
{
    const double level = level_of(received, frames), rise = level / d_track->level();
    if (level > 0 && !(d_started && rise > least_level && rise < most_level)) {
        drop_work_ahead();
        d_track = fresh_start(received, frames, level);
        d_started = true;
    } else {
        const bool had_lock = d_track->lock >= least_lock;
        d_track->run(received, frames, ahead);
        d_search_debt = std::max(d_search_debt - search_share * frames * d_layout.length, 0.0);
        const bool due = d_search_debt < search_credit || (had_lock && d_track->lock < least_lock);
        if (level > 0 && d_track->troubled() && due) {
            auto fresh = fresh_start(received, frames, level);
            if (fresh->unexplained < worthwhile * d_track->unexplained)
                d_track = std::move(fresh);
        }
    }
    d_frames += frames;
    d_frames_lost += d_track->lost;
    return d_track->receiver().latest();
}

tracker::report tracker::latest() const
{
    const track& now = *d_track;
    return {now.model, !now.troubled(), now.snr_db(), now.passes, d_frames, d_frames_lost};
}

/// The median power of the frames that are not silent; 0 if all are.
double tracker::level_of(const cfloat* received, int frames)
{
    d_powers.clear();
    for (int i = 0; i < frames; ++i) {
        double energy = 0;
        for (int n = 0; n < d_layout.length; ++n)
            energy += std::norm(cdouble(finite_or_zero(*received++)));
        if (energy > 0)
            d_powers.push_back(energy / d_layout.length);
    }
    return upper_median(d_powers);
}

/// The best of the starts up to the first that locks.
std::unique_ptr<tracker::track>
tracker::fresh_start(const cfloat* received, int frames, double level)
{
    std::unique_ptr<track> best;
    for (const double doppler : d_first_dopplers) {
        auto tried = std::make_unique<track>(*this, level, doppler);
        tried->settle(received, frames);
        d_search_debt += tried->samples;
        const bool locked = !tried->troubled();
        if (!best || tried->unexplained < best->unexplained)
            best = std::move(tried);
        if (locked)
            break;
    }
    return best;
}

} // namespace gr::kalmanchan::kernel::doubly
