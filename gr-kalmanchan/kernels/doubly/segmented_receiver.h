// Spreads the iterative receiver over threads, with the same results on any number of them.
#pragma once

#include "kernels/doubly/segment.h"

#include <map>

namespace gr::kalmanchan::kernel::doubly {

/// Every few batches the stream is cut, and a new receiver starts that knows nothing of the frames
/// before. The old one goes on beside it, and its results count, until both see the same channel.
///
/// Where the cuts lie, and what comes of them, depends on the samples alone. Threads only decide
/// segments early, from samples that have already come, on the guess that the filter will hold.
class segmented_receiver
{
public:
    /// Enough that the few frames of a seam cost about 4 %.
    static constexpr int segment_batches = 4;

    /// The most batches beyond the current one that so many threads have use for.
    static int batches_ahead(const frame_layout& layout, int threads);

    /// A pool of fewer than two threads is not used.
    segmented_receiver(const segment_settings& settings, thread_pool& pool);

    /// `ahead` more frames may be read after these. The next calls must bring them, in batches of
    /// batch_frames(). The result is the caller's to change, but for its `past`.
    decided_batch& receive(const cfloat* received, int frames, int ahead);
    decided_batch& latest() { return d_batch; }
    /// The state is rebuilt in the new filter's terms from the last few frames.
    void set_filter(const iterative_receiver::model& filter);
    /// The next frames do not follow the last, and those that were shown ahead will not come.
    void restart();
    /// Calls off the segments that have not been reached. This changes no result.
    void drop_work_ahead() { d_started.clear(); }

private:
    bool is_cut(long batch) const;
    void start_segments(const cfloat* received, int whole_batches);
    void cross_cut(const cfloat* received, int frames);
    /// Decides a frame again with the old segment. Returns whether the new one had the same taps.
    bool redo(int frame);

    std::shared_ptr<const segment_settings> d_settings;
    thread_pool& d_pool;
    std::shared_ptr<segment> d_current;
    std::map<long, std::shared_ptr<segment>> d_started; ///< by their first batches
    decided_batch d_batch;
    std::vector<cfloat> d_new_taps;
    long d_batches = 0, d_filter_since = 0, d_no_cut_before = 1;
    double d_seam_share = 0; ///< of a batch: a running mean of the frames decided twice at a cut
};

} // namespace gr::kalmanchan::kernel::doubly
