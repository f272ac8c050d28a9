#include <gnuradio/kalmanchan/doubly_subframe_smoother.h>

#include "kernels/doubly/frame_layout.h"
#include "kernels/doubly/predictors.h"
#include "lib/doubly/whole_frames.h"
#include "lib/stream/group_block.h"

namespace gr::kalmanchan {

class doubly_subframe_smoother_impl : public doubly_subframe_smoother, public group_block
{
public:
    doubly_subframe_smoother_impl(kernel::doubly::subframe_smoother smoother, int frames)
        : gr::block("doubly_subframe_smoother",
                    io_signature::make(2, 2, sizeof(gr_complex)),
                    io_signature::make(1, 1, smoother.taps() * sizeof(gr_complex))),
          group_block(frames * smoother.frame_len(), frames * smoother.frame_len()),
          d_smoother(std::move(smoother)), d_received(d_smoother.frame_len(), frames),
          d_sent(d_received)
    {
    }

private:
    int process(const gr_vector_const_void_star& inputs,
                int count,
                bool /*last*/,
                const gr_vector_void_star& outputs) override
    {
        d_sent.load(inputs[1], count);
        const int frames = d_received.load(inputs[0], count);
        auto* taps = static_cast<gr_complex*>(outputs[0]);
        for (int i = 0; i < frames; ++i, taps += d_smoother.frame_len() * d_smoother.taps())
            d_smoother.smooth(d_received.frame(i), d_sent.frame(i), taps);
        pass_tags(count);
        produce(0, count);
        return count;
    }

    kernel::doubly::subframe_smoother d_smoother;
    whole_frames d_received, d_sent;
};

doubly_subframe_smoother::sptr doubly_subframe_smoother::make(int frame_len,
                                                              const basis_model& model,
                                                              const std::vector<float>& amplitudes,
                                                              float noise_var)
{
    using namespace kernel::doubly;
    kernel::in_range("frame_len", frame_len, 1, max_frame_len);
    return gnuradio::make_block_sptr<doubly_subframe_smoother_impl>(
        subframe_smoother(basis_of(model, amplitudes), transition_of(model), frame_len, noise_var),
        batch_frames(frame_len));
}

} // namespace gr::kalmanchan
