#include "lib/lte/lte_adaptation.h"

#include "lib/stream/block_error.h"
#include "lib/lte/lte_stream.h"
#include "lib/stream/scheduling.h"

#include <gnuradio/io_signature.h>

namespace gr::kalmanchan {

class lte_adaptation_impl : public lte_adaptation
{
public:
    lte_adaptation_impl(int width, bool look_ahead, starter start_run, fitter fit)
        : gr::block("lte_adaptation",
                    io_signature::make(1, 1, width * sizeof(gr_complex)),
                    io_signature::make(1, 1, width * sizeof(gr_complex))),
          d_width(width), d_look_ahead(look_ahead), d_start_run(std::move(start_run)),
          d_fit(std::move(fit))
    {
        constexpr int items = batch * kernel::lte::max_subframe_symbols;
        set_tag_propagation_policy(TPP_DONT);
        set_output_multiple(items);
        // The scheduler sizes the buffer before a block by this rate: here, to four batches.
        set_relative_rate(batch, 2 * (batch + 1));
        set_min_output_buffer(0, 4L * items);
        message_port_register_out(d_status_port);
    }

    void listen(listener tell, int subframes) override
    {
        d_tell = std::move(tell);
        d_telling_period = kernel::in_range("subframes", subframes, 1, 1 << 20);
    }

    std::exception_ptr error() const override { return d_error.kept(); }

    bool start() override
    {
        if (stream_is_new(*this))
            d_ahead = 0;
        return keep_buffer_sizes(*this);
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        required[0] = items_to_wait_for(*this, 0, d_items_wanted, 0);
    }

    int general_work(int /*noutput_items*/,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto* grid = static_cast<const gr_complex*>(input_items[0]);
        const int available = ninput_items[0];
        const bool ends = items_until_end(*this, 0) == available;
        return d_error.work_or_stop(d_logger, [&]() -> int {
            // One batch at a time, so that the tracker has it before a fit holds up the next.
            const int count = available ? pass_batch(grid, available, ends) : 0;
            if (count == 0 && ends) {
                tell_listener();
                return WORK_DONE;
            }
            std::copy_n(grid, count * d_width, static_cast<gr_complex*>(output_items[0]));
            consume_each(count);
            return count;
        });
    }

private:
    /// After a run's first period the levels are measured in one frame of so many, to save time.
    static constexpr int frames_per_measured_one = 3;

    /// Returns how many items it is done with; none if it must wait for more.
    int pass_batch(const gr_complex* grid, int available, bool ends)
    {
        get_tags_in_window(d_tags, 0, 0, 1, lte_segment::key());
        const pmt::pmt_t run_tag = d_tags.empty() ? nullptr : d_tags.back().value;
        lte_segment::require_one(run_tag || d_check);
        const int symbols =
            (run_tag ? lte_segment(run_tag).cell : d_check->served()).subframe_symbols();
        d_items_wanted = (d_look_ahead ? batch + 1 : 1) * symbols;
        if (available < (ends ? symbols : d_items_wanted))
            return 0;
        if (run_tag)
            begin_run(run_tag);

        const int unbroken = items_of_run(symbols, std::min(available, d_items_wanted));
        const int subframes = unbroken / symbols;
        const int seen = std::exchange(d_ahead, d_look_ahead && unbroken == d_items_wanted);
        const int done = subframes - d_ahead;
        get_tags_in_window(d_tags, 0, 0, done * symbols);
        for (const tag_t& tag : d_tags)
            add_item_tag(0, tag);
        if (subframes > seen && d_check->observe(grid + seen * symbols * d_width,
                                                 d_width,
                                                 subframes - seen,
                                                 (d_subframe + seen) % 10))
            renew_model(seen, symbols);
        measure_power(grid, done);
        d_subframe = (d_subframe + done) % 10;
        return done * symbols;
    }

    /// Of the first `most`, those before the next run.
    int items_of_run(int symbols, int most)
    {
        get_tags_in_window(d_tags, 0, symbols, most, lte_segment::key());
        for (const tag_t& tag : d_tags)
            most = std::min(most, static_cast<int>(tag.offset - nitems_read(0)));
        return most;
    }

    void begin_run(const pmt::pmt_t& tag)
    {
        tell_listener();
        const lte_segment segment(tag);
        d_check = d_start_run(tag);
        d_subframe = segment.subframe;
        d_ahead = 0;
        d_told = 0;
        d_start_s = pmt::to_double(pmt::dict_ref(tag, pmt::mp("time_s"), pmt::from_double(0)));
        if (d_tell)
            d_power.emplace(segment.cell, lte_segment::downlink_of(tag));
    }

    /// `seen` subframes at the start of the input had been observed before.
    void renew_model(int seen, int symbols)
    {
        tell_listener();
        const auto fitted = d_fit();
        if (!fitted)
            return;
        uint64_t item = nitems_written(0);
        if (const std::optional<int> change = d_check->change(); change && d_look_ahead) {
            item += std::max(0, seen + *change) * symbols;
            add_item_tag(0, item, lte_change_key(), pmt::PMT_T);
        }
        add_item_tag(0, item, lte_model_key(), fitted->first);
        message_port_pub(d_status_port, fitted->second);
    }

    void measure_power(const gr_complex* grid, int subframes)
    {
        if (!d_power)
            return;
        const long now = d_told + d_untold;
        if (now < d_telling_period || now % d_telling_period / 10 % frames_per_measured_one == 0)
            d_power->add(grid, grid, d_width, subframes, d_subframe);
        d_untold += subframes;
        if (d_told % d_telling_period + d_untold >= d_telling_period)
            tell_listener();
    }

    void tell_listener()
    {
        if (!d_power || !d_untold)
            return;
        const int subframes = std::exchange(d_untold, 0);
        const double time_s = d_start_s + kernel::lte::subframe_s * d_told;
        d_told += subframes;
        d_tell(d_power->take(), subframes, time_s);
    }

    int d_width;
    bool d_look_ahead;
    starter d_start_run;
    fitter d_fit;
    std::shared_ptr<kernel::lte::model_check> d_check;
    int d_subframe = 0, d_items_wanted = 1;
    int d_ahead = 0; ///< subframes that were observed but not passed on

    listener d_tell;
    std::optional<kernel::lte::pilot_power> d_power;
    double d_start_s = 0;
    long d_told = 0; ///< subframes of this run
    int d_untold = 0, d_telling_period = 1;

    block_error d_error;
    const pmt::pmt_t d_status_port = pmt::mp("status");
    std::vector<tag_t> d_tags;
};

lte_adaptation::sptr lte_adaptation::make(int n_prb, bool look_ahead, starter start_run, fitter fit)
{
    return gnuradio::make_block_sptr<lte_adaptation_impl>(
        lte_stream_width(n_prb, 1), look_ahead, std::move(start_run), std::move(fit));
}

} // namespace gr::kalmanchan
