#include <gnuradio/kalmanchan/prbs_source.h>

#include "kernels/modem/prbs.h"

#include <gnuradio/io_signature.h>

namespace gr::kalmanchan {

class prbs_source_impl : public prbs_source
{
public:
    explicit prbs_source_impl(uint32_t seed)
        : gr::sync_block("prbs_source", io_signature::make(0, 0, 0), io_signature::make(1, 1, 1)),
          d_sequence(seed)
    {
    }

    int work(int noutput_items,
             gr_vector_const_void_star& /*input_items*/,
             gr_vector_void_star& output_items) override
    {
        d_sequence.generate(static_cast<uint8_t*>(output_items[0]), noutput_items);
        return noutput_items;
    }

private:
    kernel::prbs d_sequence;
};

prbs_source::sptr prbs_source::make(uint32_t seed)
{
    return gnuradio::make_block_sptr<prbs_source_impl>(seed);
}

} // namespace gr::kalmanchan
