#include <gnuradio/kalmanchan/single_carrier_receiver.h>

#include "lib/single_carrier/equalizer_block.h"

namespace gr::kalmanchan {

class single_carrier_receiver_impl : public single_carrier_receiver, public equalizer_block
{
public:
    single_carrier_receiver_impl(const kernel_maker& make, double sps)
        : gr::block("single_carrier_receiver",
                    io_signature::make(1, 1, sizeof(gr_complex)),
                    outputs_for(1)),
          equalizer_block(make, sps, pmt::PMT_NIL, "frames")
    {
    }

private:
    tag_t tag_for(const kernel::found_frame& frame, const tag_t& /*mark*/) const override
    {
        tag_t tag;
        tag.key = d_frame_key;
        tag.value = with_entry(with_entry(pmt::make_dict(), "snr_db", frame.snr_db),
                               "offset",
                               frame.omega / (2 * kernel::pi));
        tag.srcid = alias_pmt();
        return tag;
    }

    const pmt::pmt_t d_frame_key = pmt::mp("frame_start");
};

single_carrier_receiver::sptr
single_carrier_receiver::make(double sps,
                              const std::vector<gr_complex>& constellation,
                              const std::vector<gr_complex>& preamble,
                              const single_carrier_options& options)
{
    const auto make_kernel = [=] {
        return kernel::stream_equalizer::searching(sps, constellation, preamble, options);
    };
    return gnuradio::make_block_sptr<single_carrier_receiver_impl>(make_kernel, sps);
}

} // namespace gr::kalmanchan
