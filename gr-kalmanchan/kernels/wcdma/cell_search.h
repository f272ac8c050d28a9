// The three-step cell search of TS 25.214 annex C, at an unknown carrier and clock.
#pragma once

#include "kernels/sync/frame_search.h"

namespace gr::kalmanchan::kernel::wcdma {

/// The synchronization codes of TS 25.213 clause 5.2.3.
struct sync_codes {
    std::vector<cfloat> primary;     ///< [chip]
    std::vector<cfloat> secondaries; ///< [code][chip]
    std::vector<int> table;          ///< [code group][slot]: which of the secondaries is sent
};

/// Guesses at the strongest cell. Its identity is the primary scrambling code.
frame_search cell_search(sync_codes codes, const frame_format& format);

} // namespace gr::kalmanchan::kernel::wcdma
