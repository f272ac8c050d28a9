#pragma once

#include <gnuradio/kalmanchan/api.h>
#include <gnuradio/sync_block.h>

#include <cstdint>

namespace gr::kalmanchan {

/// The endless test sequence PRBS-23, one bit per byte. The seed sets where it starts.
class KALMANCHAN_API prbs_source : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<prbs_source>;

    static sptr make(uint32_t seed = 0);
};

} // namespace gr::kalmanchan
