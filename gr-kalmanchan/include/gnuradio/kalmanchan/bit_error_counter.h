#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kalmanchan/api.h>
#include <gnuradio/kalmanchan/nmse_meter.h>

#include <cstdint>
#include <optional>

namespace gr::kalmanchan {

/// Counts the errors of input 0 against a PRBS, or against input 1 if no seed is given, and
/// publishes result() on the port "stats".
class KALMANCHAN_API bit_error_counter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<bit_error_counter>;

    /// max_offset: how many bits early or late input 1 may be; a PRBS is found anywhere. With 0
    /// nothing is searched. The first skip_bits are left out. The flowgraph stops at stop_bits or
    /// stop_errors; 0 for never. A message goes out every report_bits. channel_meter may be null.
    static sptr make(std::optional<uint32_t> prbs_seed,
                     int max_offset,
                     int block_bits,
                     uint64_t skip_bits,
                     uint64_t stop_bits,
                     uint64_t stop_errors,
                     uint64_t report_bits,
                     const nmse_meter::sptr& channel_meter);

    /// A dictionary of the counts so far.
    virtual pmt::pmt_t result() const = 0;
};

} // namespace gr::kalmanchan
