#include "lib/chip/chip_block.h"

#include "kernels/chip/chip_fir.h"
#include "kernels/chip/chip_kalman.h"
#include "kernels/chip/symbol_kalman.h"
#include "lib/stream/scheduling.h"

#include <gnuradio/io_signature.h>

namespace gr::kalmanchan {

class chip_equalizer_impl : public chip_equalizer
{
public:
    chip_equalizer_impl(std::shared_ptr<kernel::chip_equalizer> equalizer, int taps_decimation)
        : gr::block("chip_equalizer", inputs(equalizer->model()), outputs(equalizer->model())),
          d_equalizer(std::move(equalizer)), d_tx(d_equalizer->model().tx_antennas),
          d_rx(d_equalizer->model().rx_antennas),
          d_hold(kernel::in_range("taps_decimation", taps_decimation, 1, 1 << 24)),
          d_to_drop(d_equalizer->delay()), d_samples(piece * d_rx),
          d_chips(std::max(piece, d_to_drop) * d_tx), d_variances(d_chips.size())
    {
        set_tag_propagation_policy(TPP_DONT);
        for (int port = 0; port < 2 * d_tx; ++port)
            set_min_output_buffer(port, 1 << 16);
    }

    bool start() override
    {
        if (stream_is_new(*this)) {
            d_equalizer->start_over();
            d_to_drop = d_equalizer->delay();
            d_served = 0;
            d_flushed = false;
        }
        return keep_buffer_sizes(*this);
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), ended() ? 0 : 1);
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        if (ended())
            return flush(noutput_items, output_items);
        const long channels = std::min(ninput_items[d_rx], ninput_items[d_rx + 1]);
        const int samples = *std::min_element(ninput_items.begin(), ninput_items.begin() + d_rx);
        const int count = std::clamp<long>(
            channels * d_hold - d_served, 0, std::min(samples, noutput_items + d_to_drop));

        kernel::chip_run run{};
        run.taps = static_cast<const gr_complex*>(input_items[d_rx]);
        run.noise_var = static_cast<const float*>(input_items[d_rx + 1]);
        run.hold = d_hold;
        run.served = d_served;
        int written = 0;
        for (int at = 0; at < count; at += piece) {
            const int size = run.count = std::min(piece, count - at);
            run.samples = interleaved(input_items, at, size);
            const bool direct = d_tx == 1 && d_to_drop == 0 && output_items.size() == 2;
            run.chips =
                direct ? static_cast<gr_complex*>(output_items[0]) + written : d_chips.data();
            run.variances =
                direct ? static_cast<float*>(output_items[1]) + written : d_variances.data();
            d_equalizer->process(run);
            run.advance(size, d_equalizer->model());
            const int dropped = std::min(d_to_drop, size);
            d_to_drop -= dropped;
            written += direct ? size : write(dropped, size - dropped, output_items, written);
        }

        get_tags_in_window(d_tags, 0, 0, count);
        for (const tag_t& tag : d_tags)
            for (int t = 0; t < d_tx; ++t)
                add_item_tag(t, tag);
        for (int port = 0; port < d_rx + 2; ++port)
            consume(port, port < d_rx ? count : (long{d_served} + count) / d_hold);
        d_served = run.served;
        return written;
    }

private:
    static constexpr int piece = 4096;

    static io_signature::sptr inputs(const kernel::chip_model& model)
    {
        std::vector<int> sizes(model.rx_antennas, sizeof(gr_complex));
        sizes.push_back(model.channel_size() * sizeof(gr_complex));
        sizes.push_back(sizeof(float));
        return io_signature::makev(sizes.size(), sizes.size(), sizes);
    }

    static io_signature::sptr outputs(const kernel::chip_model& model)
    {
        std::vector<int> sizes(model.tx_antennas, sizeof(gr_complex));
        sizes.resize(2 * sizes.size(), sizeof(float));
        return io_signature::makev(model.tx_antennas, sizes.size(), sizes);
    }

    bool ended() const
    {
        for (int port = 0; port < d_rx + 2; ++port)
            if (items_until_end(*this, port) == 0)
                return true;
        return false;
    }

    const gr_complex* interleaved(const gr_vector_const_void_star& inputs, int from, int count)
    {
        if (d_rx == 1)
            return static_cast<const gr_complex*>(inputs[0]) + from;
        for (int r = 0; r < d_rx; ++r)
            for (int i = 0; i < count; ++i)
                d_samples[i * d_rx + r] = static_cast<const gr_complex*>(inputs[r])[from + i];
        return d_samples.data();
    }

    template <typename T>
    void deinterleave(const T* from, int count, T* to) const
    {
        if (d_tx == 1)
            std::copy_n(from, count, to);
        else
            for (int i = 0; i < count; ++i)
                to[i] = from[i * d_tx];
    }

    int write(int from, int count, const gr_vector_void_star& outputs, int to) const
    {
        for (int port = 0; port < static_cast<int>(outputs.size()); ++port) {
            const int first = from * d_tx + port % d_tx;
            if (port < d_tx)
                deinterleave(
                    d_chips.data() + first, count, static_cast<gr_complex*>(outputs[port]) + to);
            else
                deinterleave(
                    d_variances.data() + first, count, static_cast<float*>(outputs[port]) + to);
        }
        return count;
    }

    int flush(int space, const gr_vector_void_star& outputs)
    {
        if (!d_flushed)
            d_equalizer->flush(d_chips.data(), d_variances.data());
        d_flushed = true;
        const int count =
            write(d_to_drop, std::min(space, d_equalizer->delay() - d_to_drop), outputs, 0);
        d_to_drop += count;
        return count ? count : WORK_DONE;
    }

    std::shared_ptr<kernel::chip_equalizer> d_equalizer;
    int d_tx, d_rx, d_hold, d_served = 0;
    int d_to_drop; ///< leading outputs of the kernel that are not wanted, or already written
    bool d_flushed = false;
    std::vector<gr_complex> d_samples, d_chips;
    std::vector<float> d_variances;
    std::vector<tag_t> d_tags;
};

chip_equalizer::sptr make_chip_block(std::shared_ptr<kernel::chip_equalizer> equalizer,
                                     int taps_decimation)
{
    kernel::require(equalizer != nullptr, "equalizer must not be null");
    return gnuradio::make_block_sptr<chip_equalizer_impl>(std::move(equalizer), taps_decimation);
}

namespace {
template <typename Kernel, typename... Settings>
chip_equalizer::sptr chip_block_for(const chip_link& link, const Settings&... settings)
{
    const kernel::chip_model model{
        link.channel_len, link.tx_antennas, link.rx_antennas, link.chip_power};
    return make_chip_block(std::make_shared<Kernel>(model.checked(), settings...),
                           link.taps_decimation);
}
} // namespace

chip_equalizer::sptr
chip_kalman_equalizer::make(const chip_link& link, int lag, update_schedule schedule)
{
    return chip_block_for<kernel::chip_kalman>(link, lag, schedule);
}

chip_equalizer::sptr
symbol_kalman_equalizer::make(const chip_link& link, int lag, const spreading& codes)
{
    return chip_block_for<kernel::symbol_kalman>(link, codes, lag);
}

chip_equalizer::sptr chip_fir_equalizer::make(const chip_link& link, const fir_settings& settings)
{
    return chip_block_for<kernel::chip_fir>(link, settings);
}

} // namespace gr::kalmanchan
