#include "lib/sync/frame_synchronizer.h"

#include "lib/stream/failure.h"
#include "lib/stream/scheduling.h"
#include "lib/stream/tag_values.h"

#include <gnuradio/io_signature.h>

#include <mutex>

namespace gr::kalmanchan {
namespace {

constexpr double lock_report_s = 0.1;
/// The scheduler sizes the buffer before a block by its rate. With the usual size, a wide carrier
/// would wake the block thousands of times a second.
constexpr int samples_per_wake = 1 << 16;

pmt::pmt_t with_fields(pmt::pmt_t dictionary, const kernel::follower::fields& fields)
{
    for (const auto& entry : fields)
        dictionary = std::visit(
            [&](const auto& value) { return with_entry(dictionary, entry.first, value); },
            entry.second);
    return dictionary;
}

} // namespace

class frame_synchronizer_impl : public frame_synchronizer
{
public:
    frame_synchronizer_impl(std::shared_ptr<kernel::follower> follower,
                            const kernel::follower::stream_shape& shape)
        : gr::block("frame_synchronizer",
                    io_signature::make(shape.antennas, shape.antennas, sizeof(gr_complex)),
                    io_signature::make(
                        shape.antennas, shape.antennas, shape.item_length * sizeof(gr_complex))),
          d_follower(std::move(follower)), d_shape(shape), d_tag_key(pmt::mp(shape.run_tag))
    {
        set_tag_propagation_policy(TPP_DONT);
        set_relative_rate(1, samples_per_wake);
        for (int port = 0; port < shape.antennas; ++port)
            set_min_output_buffer(port, 2 * shape.most_at_once + 8192 / shape.item_length);
        message_port_register_out(d_port);
    }

    pmt::pmt_t result() const override
    {
        const std::lock_guard guard(d_mutex);
        pmt::pmt_t state = with_fields(
            pmt::make_dict(),
            {{"locked", d_status.locked}, {"relocks", std::max(0L, d_status.runs - 1L)}});
        if (!d_status.runs)
            return state;
        if (d_status.identity)
            state = with_fields(state, *d_status.identity);
        return with_fields(
            state, {{"cfo_hz", d_status.cfo_hz}, {"clock_ppm", d_status.clock_error * 1e6}});
    }

    bool start() override
    {
        if (stream_is_new(*this)) {
            d_follower->start_over();
            d_piece = {};
            d_given = 0;
            d_reported_at = 0;
        }
        return keep_buffer_sizes(*this);
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        for (int port = 0; port < d_shape.antennas; ++port)
            required[port] = d_given < d_piece.count ? 0 : items_to_wait_for(*this, port, 1, 0);
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const int available = *std::min_element(ninput_items.begin(), ninput_items.end());
        bool ends = false;
        for (int port = 0; port < d_shape.antennas; ++port)
            ends |= items_until_end(*this, port) == available;
        return work_or_stop(d_logger, [&] {
            int taken = 0, written = 0;
            while (d_given < d_piece.count || fetch(input_items, available, ends, taken, written)) {
                const int count = std::min(d_piece.count - d_given, noutput_items - written);
                if (!count)
                    break;
                const long length = d_shape.item_length;
                for (int port = 0; port < d_shape.antennas; ++port)
                    std::copy_n(d_piece.items + (port * d_piece.count + d_given) * length,
                                count * length,
                                static_cast<gr_complex*>(output_items[port]) + written * length);
                d_given += count;
                written += count;
            }
            consume_each(taken);
            return ends && !written ? static_cast<int>(WORK_DONE) : written;
        });
    }

private:
    /// Feeds the follower until it has a piece to give, or the input is used up.
    bool fetch(
        const gr_vector_const_void_star& inputs, int available, bool ends, int& taken, int written)
    {
        do {
            taken += d_follower->push(inputs, taken, available - taken);
            d_piece = d_follower->next(ends && taken == available);
        } while (!d_piece.count && taken < available);
        d_given = 0;

        const uint64_t position = nitems_written(0) + written;
        const auto& status = d_follower->status();
        const bool news = d_piece.starts_run || status.locked != d_status.locked;
        {
            const std::lock_guard guard(d_mutex);
            d_status = status;
        }
        for (int port = 0; d_piece.starts_run && port < d_shape.antennas; ++port)
            add_item_tag(port,
                         position,
                         d_tag_key,
                         status.run_tag ? with_fields(pmt::make_dict(), *status.run_tag)
                                        : result());
        for (int port = 0; d_piece.tags && port < d_shape.antennas; ++port)
            for (const auto& [key, value] : *d_piece.tags)
                add_item_tag(port,
                             position,
                             pmt::mp(key),
                             std::visit([](const auto& held) { return as_pmt(held); }, value));
        if (news || position - d_reported_at > lock_report_s * d_shape.items_per_s) {
            d_reported_at = position;
            message_port_pub(d_port, result());
        }
        return d_piece.count;
    }

    std::shared_ptr<kernel::follower> d_follower;
    kernel::follower::stream_shape d_shape;
    kernel::follower::piece d_piece;
    int d_given = 0; ///< of the piece's items
    uint64_t d_reported_at = 0;
    mutable std::mutex d_mutex;
    kernel::follower::lock_state d_status;
    const pmt::pmt_t d_port = pmt::mp("status"), d_tag_key;
};

frame_synchronizer::sptr frame_synchronizer::make(const std::shared_ptr<kernel::follower>& follower)
{
    return gnuradio::make_block_sptr<frame_synchronizer_impl>(follower, follower->shape());
}

} // namespace gr::kalmanchan
