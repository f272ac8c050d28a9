#include <gnuradio/kalmanchan/kalman_equalizer.h>

#include "lib/single_carrier/equalizer_block.h"

namespace gr::kalmanchan {

class kalman_equalizer_impl : public kalman_equalizer, public equalizer_block
{
public:
    /// An empty `training_tag` stands for a blind start.
    kalman_equalizer_impl(const kernel_maker& make, int sps, const std::string& training_tag)
        : gr::block(
              "kalman_equalizer", io_signature::make(1, 1, sizeof(gr_complex)), outputs_for(1)),
          equalizer_block(
              make, sps, training_tag.empty() ? pmt::PMT_NIL : pmt::mp(training_tag), "trainings")
    {
    }

private:
    tag_t tag_for(const kernel::found_frame& /*frame*/, const tag_t& mark) const override
    {
        return mark;
    }
};

kalman_equalizer::sptr kalman_equalizer::make(int num_taps,
                                              int sps,
                                              const std::vector<gr_complex>& constellation,
                                              const std::vector<gr_complex>& training_sequence,
                                              const std::string& training_start_tag)
{
    const bool is_blind = training_sequence.empty();
    kernel::require(is_blind || !training_start_tag.empty(), "training_start_tag must name a tag");
    const auto make_kernel = [=] {
        return kernel::stream_equalizer::marked(num_taps, sps, constellation, training_sequence);
    };
    return gnuradio::make_block_sptr<kalman_equalizer_impl>(
        make_kernel, sps, is_blind ? "" : training_start_tag);
}

} // namespace gr::kalmanchan
