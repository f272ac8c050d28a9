// What a synchronizer is told about a periodic waveform.
#pragma once

#include "kernels/core/common.h"

#include <vector>

namespace gr::kalmanchan::kernel {

/// Lengths are in symbols and frequencies in cycles per symbol.
struct frame_format {
    double stretch;     ///< input samples per symbol, by the stated rates
    double rolloff;     ///< of the root-raised-cosine pulse
    int taps;           ///< the channel is placed on the delays 0 to taps - 1,
    double lead;        ///< with its centre near this one where there is a choice
    bool on_grid;       ///< its paths may be whole symbols apart
    bool centred;       ///< or it is one echo, whose centroid goes exactly on `lead`
    int coherent;       ///< the length of a segment, over which the channel holds still
    int segments;       ///< at most this many are measured in a step
    int step;           ///< between two corrections of the timing and the carrier
    double carrier;     ///< the centre of the search
    double max_carrier; ///< and its reach
    double symbol_rate;
    /// Another channel is orthogonal to the known part over a segment, but not over half of one.
    bool shared_halves = false;
};

frame_format checked(const frame_format& format);

/// One period of a waveform's known part, and the segments of it that are measured.
class known_parts
{
public:
    known_parts(std::vector<cfloat> reference, const frame_format& format);

    int period() const { return static_cast<int>(d_reference.size()); }
    int steps() const { return static_cast<int>(d_segments.size()); }
    int step_start(int step) const { return static_cast<long>(step) * period() / steps(); }
    int step_length(int step) const { return step_start(step + 1) - step_start(step); }
    /// Where the step's segments start, counted from the period's start.
    const std::vector<int>& segments(int step) const { return d_segments[step]; }
    const cfloat* symbols(int start) const { return d_reference.data() + start; }

private:
    std::vector<cfloat> d_reference;
    std::vector<std::vector<int>> d_segments;
};

/// The standard normal score of a sum of `count` unit exponentials (Wilson and Hilferty).
double normal_score(double sum, double count);

} // namespace gr::kalmanchan::kernel
