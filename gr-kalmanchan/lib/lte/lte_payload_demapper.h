// The block behind Python's lte.payload_demapper.
#pragma once

#include <gnuradio/block.h>

#include <exception>

namespace gr::kalmanchan {

/// Undoes the mapping of Python's PayloadLayout. Outputs: bits, and optionally their symbols.
class lte_payload_demapper : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<lte_payload_demapper>;

    /// Subframes that it waits for.
    static constexpr int batch = 5;

    static sptr make(int n_prb, int bits_per_symbol);

    /// What ended its stream, if anything did.
    virtual std::exception_ptr error() const = 0;
};

} // namespace gr::kalmanchan
