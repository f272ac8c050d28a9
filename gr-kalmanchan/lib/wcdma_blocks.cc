#include <gnuradio/kalmanchan/wcdma_detector.h>
#include <gnuradio/kalmanchan/wcdma_ls_estimator.h>

#include "kernels/qam.h"
#include "kernels/wcdma/detector.h"
#include "kernels/wcdma/least_squares.h"
#include "scheduling.h"

#include <gnuradio/io_signature.h>

namespace gr::kalmanchan {

namespace {

namespace wcdma = kernel::wcdma;

// More than the slowest estimator and the interpolator hold back together.
constexpr int wcdma_waiting_slots = 400;

/// How a block reads input 0: a slot at a time, looking on to `span` samples from the slot's start.
struct slot_reader {
    int slot, span;

    int wanted(const gr::block& block) const { return items_to_wait_for(block, 0, span, slot); }

    int ready(const gr::block& block, int available) const
    {
        if (items_until_end(block, 0) == available)
            return available / slot;
        return available < span ? 0 : (available - span) / slot + 1;
    }
};

} // namespace

class wcdma_ls_estimator_impl : public wcdma_ls_estimator
{
public:
    wcdma_ls_estimator_impl(std::vector<wcdma::least_squares> pilots, int samples_per_chip)
        : gr::block(
              "wcdma_ls_estimator", io_signature::make(1, 1, sizeof(gr_complex)), outputs(pilots)),
          d_pilots(std::move(pilots)), d_reader{wcdma::slot_chips * samples_per_chip, 0},
          d_unwanted_variances(d_pilots[0].size())
    {
        d_reader.span = d_reader.slot;
        for (const auto& pilot : d_pilots)
            d_reader.span = std::max(d_reader.span, pilot.span());
        // GNU Radio makes the buffer before a block hold two outputs' worth by this rate, and
        // unlike a minimum size that survives a restart. A detector's samples wait there for their
        // estimate.
        set_relative_rate(1, std::max(d_reader.slot, wcdma_waiting_slots / 2 * wcdma::slot_chips));
        set_tag_propagation_policy(TPP_DONT);
        for (size_t port = 0; port < 2 * d_pilots.size(); ++port)
            set_min_output_buffer(port, wcdma_waiting_slots);
    }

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
        const int size = d_pilots[0].size();
        for (int slot = 0; slot < slots; ++slot) {
            const int start = slot * d_reader.slot;
            for (size_t port = 0; port < output_items.size(); port += 2) {
                float* variances = port + 1 < output_items.size()
                                       ? static_cast<float*>(output_items[port + 1]) + slot * size
                                       : d_unwanted_variances.data();
                auto* taps = static_cast<gr_complex*>(output_items[port]) + slot * size;
                d_pilots[port / 2].estimate(
                    samples + start, ninput_items[0] - start, taps, variances);
            }
        }
        get_tags_in_window(d_tags, 0, 0, slots * d_reader.slot);
        for (const tag_t& tag : d_tags)
            add_item_tag(0, tag.offset / d_reader.slot, tag.key, tag.value, tag.srcid);
        consume_each(slots * d_reader.slot);
        return slots;
    }

private:
    static io_signature::sptr outputs(const std::vector<wcdma::least_squares>& pilots)
    {
        std::vector<int> sizes;
        for (const auto& pilot : pilots) {
            kernel::require(pilot.size() == pilots[0].size(), "all pilots must have the same taps");
            sizes.push_back(pilot.size() * sizeof(gr_complex));
            sizes.push_back(pilot.size() * sizeof(float));
        }
        return io_signature::makev(1, sizes.size(), sizes);
    }

    std::vector<wcdma::least_squares> d_pilots;
    slot_reader d_reader;
    std::vector<float> d_unwanted_variances;
    std::vector<tag_t> d_tags;
};

wcdma_ls_estimator::sptr wcdma_ls_estimator::make(const std::vector<wcdma::pilot_design>& pilots,
                                                  int samples_per_chip)
{
    std::vector<wcdma::least_squares> estimators;
    estimators.reserve(kernel::in_range("the number of pilots", pilots.size(), 1, 16));
    for (const auto& pilot : pilots)
        estimators.emplace_back(pilot, samples_per_chip);
    return gnuradio::make_block_sptr<wcdma_ls_estimator_impl>(std::move(estimators),
                                                              samples_per_chip);
}

class wcdma_detector_impl : public wcdma_detector
{
public:
    wcdma_detector_impl(const std::vector<gr_complex>& code,
                        const std::vector<int>& data_symbols,
                        int taps,
                        bool equalize)
        : gr::block("wcdma_detector",
                    io_signature::make2(2, 2, sizeof(gr_complex), taps * sizeof(gr_complex)),
                    io_signature::make3(1, 3, sizeof(uint8_t), sizeof(gr_complex), sizeof(float))),
          d_detector(code, data_symbols, taps, equalize), d_reader{wcdma::slot_chips,
                                                                   d_detector.span()},
          d_symbols(d_detector.symbols()), d_variances(d_symbols.size())
    {
        const int bits = 2 * d_detector.symbols();
        set_output_multiple(bits);
        set_relative_rate(bits, wcdma::slot_chips);
        set_tag_propagation_policy(TPP_DONT);
        for (int port = 0; port < 3; ++port)
            set_min_output_buffer(port, wcdma_waiting_slots * bits);
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        required[0] = d_reader.wanted(*this);
        required[1] = segments;
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto* samples = static_cast<const gr_complex*>(input_items[0]);
        const auto* taps = static_cast<const gr_complex*>(input_items[1]);
        const int symbols = d_detector.symbols(), bits = 2 * symbols;
        const int slots = std::min({noutput_items / bits,
                                    ninput_items[1] / segments,
                                    d_reader.ready(*this, ninput_items[0])});
        for (int slot = 0; slot < slots; ++slot) {
            const int start = slot * d_reader.slot;
            d_detector.detect(samples + start,
                              ninput_items[0] - start,
                              taps + slot * segments * d_detector.taps(),
                              d_symbols.data(),
                              d_variances.data());
            kernel::qam_slice(
                d_symbols.data(), symbols, 2, static_cast<uint8_t*>(output_items[0]) + slot * bits);
            write_if_wanted(d_symbols, output_items, 1, slot);
            write_if_wanted(d_variances, output_items, 2, slot);
        }

        get_tags_in_window(d_tags, 0, 0, slots * d_reader.slot);
        for (size_t port = 0; port < output_items.size(); ++port) {
            const int items = port ? symbols : bits;
            for (const tag_t& tag : d_tags)
                add_item_tag(
                    port, tag.offset / d_reader.slot * items, tag.key, tag.value, tag.srcid);
            produce(port, slots * items);
        }
        consume(0, slots * d_reader.slot);
        consume(1, slots * segments);
        return WORK_CALLED_PRODUCE;
    }

private:
    static constexpr int segments = wcdma::detector::segments;

    template <typename T>
    static void write_if_wanted(const std::vector<T>& values,
                                gr_vector_void_star& outputs,
                                size_t port,
                                int slot)
    {
        if (port < outputs.size())
            std::copy(values.begin(),
                      values.end(),
                      static_cast<T*>(outputs[port]) + slot * values.size());
    }

    wcdma::detector d_detector;
    slot_reader d_reader;
    std::vector<gr_complex> d_symbols;
    std::vector<float> d_variances;
    std::vector<tag_t> d_tags;
};

wcdma_detector::sptr wcdma_detector::make(const std::vector<gr_complex>& code,
                                          const std::vector<int>& data_symbols,
                                          int taps,
                                          bool equalize)
{
    return gnuradio::make_block_sptr<wcdma_detector_impl>(
        code, data_symbols, kernel::in_range("taps", taps, 1, wcdma::max_taps), equalize);
}

} // namespace gr::kalmanchan
