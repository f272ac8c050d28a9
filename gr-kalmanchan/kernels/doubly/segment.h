// A stretch of the stream that one iterative receiver decides, on demand or ahead on a thread.
#pragma once

#include "kernels/core/thread_pool.h"
#include "kernels/doubly/iterative_receiver.h"

#include <memory>

namespace gr::kalmanchan::kernel::doubly {

/// What a receiver makes of a batch. Each vector has a row per frame.
struct decided_batch {
    std::vector<uint8_t> bits;
    std::vector<cfloat> symbols;
    std::vector<float> variances;
    std::vector<cfloat> taps; ///< [frame][sample][tap]
    /// The samples as the receiver took them; and those sent, each frame's with taps - 1 before it.
    std::vector<cfloat> scaled, sent;
    std::vector<double> moments;
    std::vector<iterative_receiver::report> reports;
    iterative_receiver::history past; ///< the receiver's, after the last frame
};

/// All that a segment's results depend on, besides its samples.
struct segment_settings {
    frame_layout layout;
    iterative_receiver::model filter;
    float gain; ///< brings the samples to a power of about 1
};

class segment
{
public:
    explicit segment(std::shared_ptr<const segment_settings> settings,
                     iterative_receiver::history past = {});

    /// A segment whose first batches a thread of the pool decides, from a copy of the samples. The
    /// thread gives up, at the end of a batch, once the segment is dropped.
    static std::shared_ptr<segment> started(std::shared_ptr<const segment_settings> settings,
                                            const cfloat* received,
                                            int batches,
                                            thread_pool& pool);

    /// Gives the next batch: from the thread, with any error that it met; or else decided now.
    void next_batch(const cfloat* received, int frames, decided_batch& batch);
    /// Takes a frame of another segment's batch as its own next one, and overwrites its rows. All
    /// batches from the thread must have been taken.
    void decide_frame(int frame, decided_batch& batch);
    const iterative_receiver::history& past() { return receiver().past(); }

private:
    /// Made at its first use: a start from the past costs several frames' work.
    iterative_receiver& receiver();
    void decide(const cfloat* received, int frames, decided_batch& batch);
    /// Returns whether it could.
    bool decide_ahead(int index);

    std::shared_ptr<const segment_settings> d_settings;
    iterative_receiver::history d_past;
    std::optional<iterative_receiver> d_receiver;
    std::vector<cfloat> d_copied;
    std::vector<std::promise<decided_batch>> d_promised;
    std::deque<std::future<decided_batch>> d_coming;
};

} // namespace gr::kalmanchan::kernel::doubly
