#pragma once

#include <gnuradio/sync_block.h>

namespace gr::kalmanchan {

/// Equalizes LTE symbols and combines transmit diversity.
///
/// Inputs: the three outputs of a channel estimator. Outputs: unbiased symbols, and their error
/// variances. An element with no symbol (a pilot, a guard, an erasure) is 0 with infinite variance.
class lte_equalizer : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<lte_equalizer>;

    /// `ports` is the most that a cell may have.
    static sptr make(int n_prb, int ports = 1);
};

} // namespace gr::kalmanchan
