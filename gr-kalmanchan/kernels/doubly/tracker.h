// The iterative receiver with its learner, and the search for a model that it can lock with.
#pragma once

#include "kernels/doubly/iterative_receiver.h"

#include <memory>

namespace gr::kalmanchan::kernel::doubly {

/// Is told nothing but the frame. What it learns from one batch serves the next. It starts afresh
/// on a new signal, and now and then while its decisions are poor.
class tracker
{
public:
    /// Each has a row per frame. `taps` is [frame][sample][tap].
    struct decisions {
        std::vector<uint8_t> bits;
        std::vector<cfloat> symbols;
        std::vector<float> variances;
        std::vector<cfloat> taps;
    };

    struct report {
        const doubly_model& model;
        bool tracking;
        double snr_db;
        double passes; ///< per frame of the last batch
        long frames, frames_lost;
    };

    tracker(const doubly_frame& frame, doubly_learner learner);
    ~tracker();

    const frame_layout& layout() const { return d_layout; }
    /// Takes a batch of frames, of finite samples.
    const decisions& receive(const cfloat* received, int frames);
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
    std::unique_ptr<track> d_track;
    bool d_started = false;   ///< on a signal, and not on silence
    double d_search_debt = 0; ///< samples
    long d_frames = 0, d_frames_lost = 0;
};

} // namespace gr::kalmanchan::kernel::doubly
