#include <gnuradio/kalmanchan/doubly_iterative_receiver.h>

#include "kernels/doubly/tracker.h"
#include "kernels/tracking/delay_spread.h"
#include "lib/doubly/whole_frames.h"
#include "lib/stream/group_block.h"
#include "lib/stream/latest_report.h"

#include <numeric>

namespace gr::kalmanchan {

class doubly_iterative_receiver_impl : public doubly_iterative_receiver,
                                       public group_block,
                                       latest_report
{
public:
    doubly_iterative_receiver_impl(double samp_rate,
                                   const doubly_frame& frame,
                                   const kernel::doubly::frame_layout& layout,
                                   const doubly_learner& learner,
                                   int threads,
                                   int frames)
        : gr::block("doubly_iterative_receiver",
                    io_signature::make(1, 1, sizeof(gr_complex)),
                    io_signature::makev(1,
                                        4,
                                        {sizeof(uint8_t),
                                         sizeof(gr_complex),
                                         sizeof(float),
                                         layout.taps * static_cast<int>(sizeof(gr_complex))})),
          group_block(frames * layout.length, frames * std::max(layout.length, layout.bits())),
          d_samp_rate(samp_rate), d_layout(layout), d_tracker(frame, learner, threads),
          d_last_batch(layout.length, frames)
    {
        message_port_register_out(d_status_port);
        // As in group_block, this sizes the input's buffer: to four batches, and the frames ahead.
        const int queued_frames = 4 * frames + d_tracker.frames_ahead();
        set_relative_rate(2L * output_multiple(), static_cast<long>(queued_frames) * layout.length);
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        d_queued = ninput_items[0];
        return group_block::general_work(noutput_items, ninput_items, input_items, output_items);
    }

    bool stop() override
    {
        d_tracker.drop_work_ahead();
        return true;
    }

private:
    void begin_stream() override { d_tracker.restart(); }

    int process(const gr_vector_const_void_star& inputs,
                int count,
                bool last,
                const gr_vector_void_star& outputs) override
    {
        // It never waits for samples ahead, so threads delay no output of a stream that it keeps up
        // with.
        const int frames = last ? d_last_batch.load(inputs[0], count) : count / d_layout.length;
        const auto& decided = last ? d_tracker.receive(d_last_batch.frame(0), frames, 0)
                                   : d_tracker.receive(static_cast<const gr_complex*>(inputs[0]),
                                                       frames,
                                                       (d_queued - count) / d_layout.length);
        report();
        pass_tags(count, [&](int index) { return index / d_layout.length * d_layout.bits(); });
        emit(outputs, 0, decided.bits.data(), frames * d_layout.bits());
        emit(outputs, 1, decided.symbols.data(), frames * d_layout.symbols());
        emit(outputs, 2, decided.variances.data(), frames * d_layout.symbols());
        emit(outputs, 3, decided.taps.data(), count);
        return count;
    }

    void report()
    {
        const kernel::doubly::tracker::report latest = d_tracker.latest();
        const std::vector<double>& powers = latest.model.tap_powers;
        const double total = std::accumulate(powers.begin(), powers.end(), 0.0);
        const pmt::pmt_t shares = pmt::make_vector(powers.size(), pmt::PMT_NIL);
        for (size_t tap = 0; tap < powers.size(); ++tap)
            pmt::vector_set(shares, tap, pmt::from_double(powers[tap] / total));
        findings found;
        found.tracking = latest.tracking;
        found.snr_db = latest.snr_db;
        found.doppler_hz = latest.model.doppler * d_samp_rate;
        found.delay_spread_s = kernel::delay_spread(powers) / d_samp_rate;
        const pmt::pmt_t delays = described(lines_of(powers), "s", 1 / d_samp_rate);
        const pmt::pmt_t shifts = described(latest.model.doppler_spectrum, "Hz", d_samp_rate);
        message_port_pub(d_status_port,
                         renew_report(found,
                                      {{"tap_powers", shares},
                                       {"delay_profile", delays},
                                       {"doppler_spectrum", shifts},
                                       {"passes", latest.passes},
                                       {"frames", latest.frames},
                                       {"frames_lost", latest.frames_lost}}));
    }

    double d_samp_rate;
    kernel::doubly::frame_layout d_layout;
    kernel::doubly::tracker d_tracker;
    whole_frames d_last_batch;
    int d_queued = 0; ///< samples at the input
};

doubly_iterative_receiver::sptr doubly_iterative_receiver::make(double samp_rate,
                                                                const doubly_frame& frame,
                                                                const doubly_learner& learner,
                                                                int threads)
{
    const auto layout = kernel::doubly::layout_of(frame);
    return gnuradio::make_block_sptr<doubly_iterative_receiver_impl>(
        kernel::in_range("samp_rate", samp_rate, 1e-6, 1e12),
        frame,
        layout,
        learner,
        threads,
        kernel::doubly::batch_frames(layout.length));
}

} // namespace gr::kalmanchan
