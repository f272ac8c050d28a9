// The iterative receiver with its learner, and the search for a model that it can lock with.
#pragma once

#include "kernels/doubly/segment.h"

#include <memory>

namespace gr::kalmanchan::kernel::doubly {

constexpr int most_threads = 64;

/// Is told nothing but the frame. What it learns from one batch serves the next. It starts afresh
/// on a new signal, and now and then while its decisions are poor.
class tracker
{
public:
    struct report {
        const doubly_model& model;
        bool tracking;
        double snr_db;
        double passes; ///< per frame of the last batch
        long frames, frames_lost;
    };

    /// `threads`: 0 for one on each usable core. The results are the same for any number.
    tracker(const doubly_frame& frame, doubly_learner learner, int threads);
    ~tracker();

    const frame_layout& layout() const { return d_layout; }
    /// The most frames beyond a batch that its threads have use for.
    int frames_ahead() const;
    /// Takes a batch of frames. `ahead` more follow them in memory, for threads to start on; the
    /// next calls must bring those, in batches of batch_frames().
    const decided_batch& receive(const cfloat* received, int frames, int ahead);
    /// The next frames do not follow the last, and those that were shown ahead will not come.
    void restart();
    /// Lets the threads rest. This changes no result.
    void drop_work_ahead();
    /// After a batch.
    report latest() const;

private:
    class track;

    double level_of(const cfloat* received, int frames);
    std::unique_ptr<track> fresh_start(const cfloat* received, int frames, double level);

    frame_layout d_layout;
    std::vector<uint8_t> d_scrambling;
    doubly_learner d_learner;
    std::vector<double> d_first_dopplers, d_powers;
    thread_pool d_pool; ///< outlives the track, whose end calls off the threads' work
    std::unique_ptr<track> d_track;
    bool d_started = false;   ///< on a signal, and not on silence
    double d_search_debt = 0; ///< samples
    long d_frames = 0, d_frames_lost = 0;
};

} // namespace gr::kalmanchan::kernel::doubly
