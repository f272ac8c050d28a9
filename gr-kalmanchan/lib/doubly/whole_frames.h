// A batch of samples as the doubly-selective kernels take it.
#pragma once

#include "kernels/doubly/frame_layout.h"

#include <algorithm>
#include <vector>

namespace gr::kalmanchan {

/// What is not finite counts as zero, and so does the rest of a last frame that is cut short.
class whole_frames
{
public:
    whole_frames(int frame_len, int most_frames)
        : d_frame_len(frame_len), d_samples(static_cast<size_t>(frame_len) * most_frames)
    {
    }

    /// Returns the number of frames.
    int load(const void* input, int count)
    {
        const auto* samples = static_cast<const kernel::cfloat*>(input);
        std::transform(samples, samples + count, d_samples.begin(), kernel::doubly::finite_or_zero);
        std::fill(d_samples.begin() + count, d_samples.end(), 0);
        return (count + d_frame_len - 1) / d_frame_len;
    }

    const kernel::cfloat* frame(int index) const { return d_samples.data() + index * d_frame_len; }

private:
    int d_frame_len;
    std::vector<kernel::cfloat> d_samples;
};

} // namespace gr::kalmanchan
