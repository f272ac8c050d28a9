#pragma once

#include <gnuradio/kalmanchan/api.h>
#include <gnuradio/sync_block.h>

#include <cstdint>

namespace gr::kalmanchan {

/// Sums the error of a channel estimate (input 0) against the true channel (input 1).
class KALMANCHAN_API nmse_meter : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<nmse_meter>;

    static sptr make(int vlen, uint64_t skip_items = 0);

    /// Error energy over the true channel's energy. NaN until there is some of the latter.
    virtual double nmse() const = 0;
    /// Mean squared error per channel value.
    virtual double mse() const = 0;
};

} // namespace gr::kalmanchan
