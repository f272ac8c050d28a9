#include "lib/wcdma/wcdma_ls_estimator.h"

#include "kernels/wcdma/slot.h"
#include "lib/stream/failure.h"
#include "lib/stream/scheduling.h"
#include "lib/wcdma/wcdma_stream.h"

#include <gnuradio/io_signature.h>

namespace gr::kalmanchan {

class wcdma_ls_estimator_impl : public wcdma_ls_estimator
{
public:
    using pilot_list = std::vector<kernel::wcdma::least_squares>;

    static pilot_list build(const designer& pilots_of, int scrambling_code, int samples_per_chip)
    {
        auto designs = pilots_of(scrambling_code);
        pilot_list pilots;
        pilots.reserve(kernel::in_range("the number of pilots", designs.size(), 1, 16));
        for (auto& design : designs)
            pilots.emplace_back(std::move(design), samples_per_chip);
        return pilots;
    }

    wcdma_ls_estimator_impl(designer pilots_of,
                            pilot_list pilots,
                            int scrambling_code,
                            int samples_per_chip)
        : gr::block(
              "wcdma_ls_estimator", io_signature::make(1, 1, sizeof(gr_complex)), outputs(pilots)),
          d_pilots_of(std::move(pilots_of)), d_pilots(std::move(pilots)),
          d_samples_per_chip(samples_per_chip), d_reader{kernel::wcdma::slot_chips *
                                                             samples_per_chip,
                                                         0,
                                                         scrambling_code},
          d_unwanted_variances(d_pilots[0].size())
    {
        d_reader.span = d_reader.slot;
        for (const auto& pilot : d_pilots)
            d_reader.span = std::max(d_reader.span, pilot.span());
        // GNU Radio makes the buffer before a block hold two outputs' worth by this rate. A
        // detector's samples wait there for their taps.
        set_relative_rate(1, wcdma_waiting_slots / 2 * kernel::wcdma::slot_chips);
        set_tag_propagation_policy(TPP_DONT);
        for (size_t port = 0; port < 2 * d_pilots.size(); ++port)
            set_min_output_buffer(port, wcdma_waiting_slots);
    }

    bool start() override { return keep_buffer_sizes(*this); }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        required[0] = d_reader.wanted(*this);
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto* samples = static_cast<const gr_complex*>(input_items[0]);
        const int slots = std::min(noutput_items, d_reader.ready(*this, ninput_items[0]));
        get_tags_in_window(d_reader.tags, 0, 0, ninput_items[0]);
        return work_or_stop(d_logger, [&] {
            for (int slot = 0, at = 0; slot < slots; ++slot, at += d_reader.slot) {
                const uint64_t start = nitems_read(0) + at;
                if (d_reader.starts_afresh(start))
                    d_pilots = build(d_pilots_of, d_reader.scrambling_code, d_samples_per_chip);
                const int count = d_reader.in_run(start, ninput_items[0] - at);
                estimate(samples + at, count, output_items, slot);
            }
            for (const tag_t& tag : d_reader.tags)
                if (const uint64_t slot = tag.offset / d_reader.slot;
                    slot < nitems_written(0) + slots)
                    for (size_t port = 0; port < output_items.size(); port += 2)
                        add_item_tag(port, slot, tag.key, tag.value, tag.srcid);
            consume_each(slots * d_reader.slot);
            return slots;
        });
    }

private:
    static io_signature::sptr outputs(const pilot_list& pilots)
    {
        std::vector<int> sizes;
        for (const auto& pilot : pilots) {
            kernel::require(pilot.size() == pilots[0].size(), "all pilots must have the same taps");
            sizes.push_back(pilot.size() * sizeof(gr_complex));
            sizes.push_back(pilot.size() * sizeof(float));
        }
        return io_signature::makev(1, sizes.size(), sizes);
    }

    void estimate(const gr_complex* samples, int count, gr_vector_void_star& outputs, int slot)
    {
        const int first = slot * d_pilots[0].size();
        for (size_t port = 0; port < outputs.size(); port += 2) {
            float* variances = port + 1 < outputs.size()
                                   ? static_cast<float*>(outputs[port + 1]) + first
                                   : d_unwanted_variances.data();
            d_pilots[port / 2].estimate(
                samples, count, static_cast<gr_complex*>(outputs[port]) + first, variances);
        }
    }

    designer d_pilots_of;
    pilot_list d_pilots;
    int d_samples_per_chip;
    wcdma_slot_reader d_reader;
    std::vector<float> d_unwanted_variances;
};

wcdma_ls_estimator::sptr
wcdma_ls_estimator::make(designer pilots_of, int scrambling_code, int samples_per_chip)
{
    auto pilots = wcdma_ls_estimator_impl::build(pilots_of, scrambling_code, samples_per_chip);
    return gnuradio::make_block_sptr<wcdma_ls_estimator_impl>(
        std::move(pilots_of), std::move(pilots), scrambling_code, samples_per_chip);
}

} // namespace gr::kalmanchan
