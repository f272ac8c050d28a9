#pragma once

#include <complex>
#include <vector>

namespace gr::kalmanchan {

/// What single_carrier_receiver may also be told. Lengths are in symbols.
struct single_carrier_options {
    /// The symbols that follow the preamble may have a constellation of their own, at the scale of
    /// the payload's.
    std::vector<std::complex<float>> header_constellation;
    int header_length = 0;
    /// From a preamble's start to its frame's end, if all frames are alike. No preamble is then
    /// sought in the data, which may spell a short one by chance.
    int frame_length = 0;
    double max_offset = 0.05; ///< the carrier offset that is searched, in cycles per symbol
    int span = 8;             ///< of the channel's response, with the pulse's tails
};

} // namespace gr::kalmanchan
