#include <gnuradio/kalmanchan/frame_synchronizer.h>

#include "kernels/sync/frame_follower.h"
#include "scheduling.h"

#include <gnuradio/io_signature.h>

#include <mutex>

namespace gr::kalmanchan {

class frame_synchronizer_impl : public frame_synchronizer
{
public:
    frame_synchronizer_impl(const kernel::frame_format& format, const kernel::frame_search& search)
        : gr::block("frame_synchronizer",
                    io_signature::make(1, 1, sizeof(gr_complex)),
                    io_signature::make(1, 1, sizeof(gr_complex))),
          d_follower(format, search), d_identity_name(search.identity_name),
          d_samp_rate(format.symbol_rate * format.stretch), d_report_items(format.symbol_rate / 4)
    {
        set_tag_propagation_policy(TPP_DONT);
        // It gives out a period at a time.
        set_min_output_buffer(0, 2L * search.period + 8192);
        message_port_register_out(d_port);
    }

    pmt::pmt_t result() const override
    {
        const std::lock_guard guard(d_mutex);
        pmt::pmt_t fields = pmt::make_dict();
        const auto add = [&](const char* key, const pmt::pmt_t& value) {
            fields = pmt::dict_add(fields, pmt::mp(key), value);
        };
        add("locked", pmt::from_bool(d_status.locked));
        add("relocks", pmt::from_long(std::max(0, d_status.runs - 1)));
        if (d_status.runs) {
            add("cfo_hz", pmt::from_double(d_status.carrier * d_samp_rate));
            add("clock_ppm", pmt::from_double(d_status.clock_error * 1e6));
            if (!d_identity_name.empty())
                add(d_identity_name.c_str(), pmt::from_long(d_status.identity));
        }
        return fields;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        required[0] = d_piece.count ? 0 : items_to_wait_for(*this, 0, 1, 0);
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto* input = static_cast<const gr_complex*>(input_items[0]);
        auto* output = static_cast<gr_complex*>(output_items[0]);
        const bool ends = items_until_end(*this, 0) == ninput_items[0];
        return work_or_stop(d_logger, [&] {
            int taken = 0, written = 0;
            while (d_piece.count || fetch(input, ninput_items[0], ends, taken, written)) {
                const int count = std::min(d_piece.count, noutput_items - written);
                if (!count)
                    break;
                std::copy_n(d_piece.samples, count, output + written);
                d_piece.samples += count;
                d_piece.count -= count;
                written += count;
            }
            consume_each(taken);
            return ends && !written ? static_cast<int>(WORK_DONE) : written;
        });
    }

private:
    /// Feeds the follower until it has a piece to give, or the input is used up.
    bool fetch(const gr_complex* input, int available, bool ends, int& taken, int written)
    {
        do {
            taken += d_follower.push(input + taken, available - taken);
            d_follower.set_ended(ends && taken == available);
            d_piece = d_follower.next();
        } while (!d_piece.count && taken < available);

        const uint64_t position = nitems_written(0) + written;
        const auto& status = d_follower.status();
        const bool news = d_piece.starts_run || status.locked != d_status.locked;
        {
            const std::lock_guard guard(d_mutex);
            d_status = status;
        }
        if (d_piece.starts_run)
            add_item_tag(0, position, d_tag_key, result());
        if (news || position > d_reported_at + d_report_items) {
            d_reported_at = position;
            message_port_pub(d_port, result());
        }
        return d_piece.count;
    }

    kernel::frame_follower d_follower;
    std::string d_identity_name;
    kernel::frame_follower::piece d_piece{};
    double d_samp_rate;
    uint64_t d_report_items, d_reported_at = 0;
    mutable std::mutex d_mutex;
    kernel::frame_follower::state d_status;
    const pmt::pmt_t d_port = pmt::mp("status"), d_tag_key = pmt::mp("sync");
};

frame_synchronizer::sptr frame_synchronizer::make(const kernel::frame_format& format,
                                                  const kernel::frame_search& search)
{
    return gnuradio::make_block_sptr<frame_synchronizer_impl>(format, search);
}

} // namespace gr::kalmanchan
