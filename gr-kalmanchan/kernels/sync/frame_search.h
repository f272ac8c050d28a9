// Finds a known periodic waveform in time and frequency.
#pragma once

#include "kernels/core/fft.h"
#include "kernels/sync/frame_format.h"

#include <functional>
#include <memory>

namespace gr::kalmanchan::kernel {

struct frame_guess {
    double start;   ///< of a period on the channel's central path, in symbols into the window
    double carrier; ///< cycles per symbol, to within 1 / (2 coherent)
    std::shared_ptr<const known_parts> known;
    int identity = -1; ///< which reference this is, if a search has several
};

/// Looks at `window` symbols at unit power, two matched-filtered samples to the symbol. A guess may
/// be wrong: it is checked before it is believed.
struct frame_search {
    int period, window;
    std::string identity_name;
    std::function<std::vector<frame_guess>(const std::vector<cfloat>&)> find;
};

/// Correlates a few segments coherently at every delay and carrier, and adds their powers.
frame_search correlation_search(std::shared_ptr<const known_parts> known,
                                const frame_format& format);

/// The filter matched to what is in the transform's input, times `gain`. It is stored twice over,
/// so that any rotation of it is contiguous.
std::vector<cfloat> matched_spectrum(fft& forward, float gain);

/// The correlation at each lag, with the carrier taken to be `bins` above the centre.
const cfloat* correlate_at_carrier(const cfloat* spectrum,
                                   const std::vector<cfloat>& matched,
                                   int bins,
                                   fft& backward);

} // namespace gr::kalmanchan::kernel
