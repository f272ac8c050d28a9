#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kalmanchan/api.h>

namespace gr::kalmanchan {

/// Equalizes LTE symbols, and combines transmit diversity and receive antennas.
///
/// Inputs: the three outputs of a channel estimator, for each antenna in turn. Outputs: unbiased
/// symbols, and their error variances. An element with no symbol (a pilot, a guard, an erasure) is
/// 0 with infinite variance.
///
/// With four ports and an odd number of resource blocks, which ports carry an element depends on
/// the allocation in subframes that have sync signals. Their first symbol has the tag
/// "lte_swapped_pairs": the subframe's symbols and variances with the other ports.
class KALMANCHAN_API lte_equalizer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<lte_equalizer>;

    /// `ports` is the most that a cell may have. With cancel_ici, inter-carrier interference is
    /// cancelled wherever the Kalman tracker has marked it as worth the work.
    static sptr make(int n_prb, int ports = 1, int rx_antennas = 1, bool cancel_ici = true);
};

} // namespace gr::kalmanchan
