// What the two single-carrier blocks share: the kernel's buffers, tags and reports.
#pragma once

#include "kernels/single_carrier/stream_equalizer.h"
#include "lib/stream/latest_report.h"
#include "lib/stream/scheduling.h"

#include <gnuradio/io_signature.h>

#include <functional>
#include <utility>

namespace gr::kalmanchan {

/// Each tag of the input goes to the symbol that its sample belongs to, on output 0 alone: a block
/// that weighs symbols by their variances would else pass it twice.
class equalizer_block : virtual public gr::block, protected latest_report
{
public:
    using kernel_maker = std::function<kernel::stream_equalizer()>;

    static io_signature::sptr outputs_for(int taps)
    {
        constexpr int complex_size = sizeof(gr_complex);
        return io_signature::makev(1, 3, {complex_size, sizeof(float), taps * complex_size});
    }

    bool start() override
    {
        if (stream_is_new(*this) && d_is_used) {
            d_kernel = d_make();
            d_waiting.clear();
            d_marks.clear();
            d_kernel.take_warnings(false); // those of its arguments have been given
        }
        d_is_used = true;
        if (detail()->noutputs() > taps_port)
            d_kernel.keep_taps();
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        const bool flushes = !d_kernel.is_finished() && items_until_end(*this, 0) == 0;
        required[0] = d_kernel.ready() || flushes ? 0 : 1;
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const int count = std::min(ninput_items[0], d_kernel.room());
        take_tags(count);
        d_kernel.push(static_cast<const gr_complex*>(input_items[0]), count);
        if (items_until_end(*this, 0) == count)
            d_kernel.finish();
        consume_each(count);

        const int made = std::min({noutput_items, d_kernel.ready(), most_symbols});
        const auto port = [&](size_t n) {
            return n < output_items.size() ? output_items[n] : nullptr;
        };
        d_frames.clear();
        d_kernel.pull({static_cast<gr_complex*>(port(0)),
                       static_cast<float*>(port(1)),
                       static_cast<gr_complex*>(port(taps_port)),
                       d_rows.data()},
                      made,
                      d_frames);
        give_tags(made);

        d_symbols += made;
        if (d_symbols >= d_next_report) {
            d_next_report = d_symbols + report_symbols;
            message_port_pub(d_status_port, renew_status());
        }
        warn(d_symbols >= patience_symbols);
        return made;
    }

    bool stop() override
    {
        renew_status();
        warn(d_symbols > 0);
        return true;
    }

protected:
    /// Tags with the key `mark_key` are the kernel's marks. They do not pass by themselves.
    equalizer_block(const kernel_maker& make,
                    double sps,
                    pmt::pmt_t mark_key,
                    std::string count_key)
        : d_make(make), d_kernel(make()), d_mark_key(std::move(mark_key)),
          d_count_key(std::move(count_key)), d_rows(most_symbols)
    {
        set_output_signature(outputs_for(d_kernel.taps()));
        set_relative_rate(1 / sps);
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_out(d_status_port);
        warn(false);
    }

    /// The tag for a frame. `mark` is the one that it was accepted on, if any.
    virtual tag_t tag_for(const kernel::found_frame& frame, const tag_t& mark) const = 0;

private:
    static constexpr int most_symbols = 8192, taps_port = 2;
    static constexpr long report_symbols = 8192, patience_symbols = 100'000;

    /// They wait with their row for an offset.
    void take_tags(int count)
    {
        get_tags_in_window(d_tags, 0, 0, count);
        std::stable_sort(d_tags.begin(), d_tags.end(), tag_t::offset_compare);
        for (tag_t& tag : d_tags) {
            tag.offset = d_kernel.row_of(static_cast<int>(tag.offset - nitems_read(0)));
            const bool is_mark = pmt::eq(tag.key, d_mark_key);
            if (is_mark)
                d_kernel.mark(tag.offset);
            d_marked = d_marked || is_mark;
            (is_mark ? d_marks : d_waiting).push_back(std::move(tag));
        }
    }

    void give_tags(int count)
    {
        const auto give = [&](tag_t tag, long symbol) {
            tag.offset = nitems_written(0) + symbol;
            add_item_tag(0, tag);
        };
        const auto from_row = [](std::vector<tag_t>& tags, long row) {
            return std::find_if(tags.begin(), tags.end(), [&](const tag_t& tag) {
                return static_cast<long>(tag.offset) >= row;
            });
        };
        for (const kernel::found_frame& frame : d_frames) {
            const auto mark = from_row(d_marks, frame.mark);
            give(tag_for(frame, mark == d_marks.end() ? tag_t() : *mark),
                 frame.index - (d_kernel.pulled() - count));
        }
        d_marks.erase(d_marks.begin(), from_row(d_marks, d_kernel.first_open_mark()));

        auto tag = d_waiting.begin();
        for (int symbol = 0; symbol < count && tag != d_waiting.end(); ++symbol)
            for (; tag != d_waiting.end() && static_cast<long>(tag->offset) <= d_rows[symbol];
                 ++tag)
                give(*tag, symbol);
        d_waiting.erase(d_waiting.begin(), tag);
    }

    void warn(bool has_waited)
    {
        const bool lacks_marks = !pmt::is_null(d_mark_key) && !d_marked;
        if (has_waited && lacks_marks && !std::exchange(d_warned, true))
            d_logger->warn("no tag \"{}\" in {} symbols, so they pass unequalized; check "
                           "training_start_tag and the correlator's threshold",
                           pmt::symbol_to_string(d_mark_key),
                           d_symbols);
        for (const std::string& warning : d_kernel.take_warnings(has_waited && !lacks_marks))
            d_logger->warn("{}", warning);
    }

    pmt::pmt_t renew_status()
    {
        const kernel::stream_equalizer::status& state = d_kernel.state();
        findings found;
        found.tracking = state.locked;
        found.snr_db = state.snr_db;
        if (state.locked)
            d_profile = described(lines_of(d_kernel.profile()), "symbols");
        return renew_report(found,
                            {{"locked", state.locked},
                             {d_count_key.c_str(), state.frames},
                             {"doppler", state.doppler},
                             {"offset", state.offset},
                             {"phase_walk_deg", state.walk_deg},
                             {"delay_profile", d_profile}});
    }

    kernel_maker d_make;
    kernel::stream_equalizer d_kernel;
    const pmt::pmt_t d_mark_key;
    const std::string d_count_key;
    std::vector<tag_t> d_tags, d_waiting, d_marks;
    std::vector<kernel::found_frame> d_frames;
    std::vector<long> d_rows;
    pmt::pmt_t d_profile = pmt::PMT_NIL; ///< at the last report with a lock
    long d_symbols = 0, d_next_report = report_symbols;
    bool d_is_used = false, d_marked = false, d_warned = false;
};

} // namespace gr::kalmanchan
