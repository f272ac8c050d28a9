// Looks for the preamble in what the running loop has put out.
#pragma once

#include "kernels/single_carrier/symbol_stream.h"

namespace gr::kalmanchan::kernel {

class word_matcher
{
public:
    struct match {
        long index = never; ///< of the preamble's symbol 0
        float likeness = 0; ///< the size of the correlation; 1 for the word itself
        cfloat turn = 1;    ///< the nearest of the constellation's symmetries that undoes its phase
        int wrong = 0;      ///< of the symbols, after that turn
    };

    /// It compares at most `most_symbols` of the word, at up to `most_places` at once.
    word_matcher(const frame_plan& plan, int most_symbols, int most_places);

    int symbols() const { return d_symbols; }
    /// The symbols that must have been made, from a place on.
    int extent() const { return d_first + d_symbols; }

    /// The best of `count` places from the index `first` on.
    match best(symbol_stream& stream, long first, int count);

private:
    int d_first, d_symbols;
    float d_energy = 0;
    planar_vector<float> d_sums;
};

} // namespace gr::kalmanchan::kernel
