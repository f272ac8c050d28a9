#include <gnuradio/kalmanchan/nmse_meter.h>

#include "kernels/core/common.h"

#include <Eigen/Core>
#include <gnuradio/io_signature.h>

#include <cmath>
#include <mutex>

namespace gr::kalmanchan {

class nmse_meter_impl : public nmse_meter
{
public:
    nmse_meter_impl(int vlen, uint64_t skip_items)
        : gr::sync_block("nmse_meter",
                         io_signature::make(2, 2, vlen * sizeof(gr_complex)),
                         io_signature::make(0, 0, 0)),
          d_vlen(vlen), d_items_to_skip(skip_items)
    {
    }

    double nmse() const override
    {
        const std::lock_guard guard(d_mutex);
        return d_energy > 0 ? d_error / d_energy : NAN;
    }

    double mse() const override
    {
        const std::lock_guard guard(d_mutex);
        return d_values > 0 ? d_error / d_values : NAN;
    }

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& /*output_items*/) override
    {
        const int skipped = std::min<uint64_t>(d_items_to_skip, noutput_items);
        d_items_to_skip -= skipped;
        const auto item = [&](int port, int i) {
            const auto* values = static_cast<const float*>(input_items[port]) + 2L * i * d_vlen;
            return Eigen::Map<const Eigen::VectorXf>(values, 2 * d_vlen).cast<double>();
        };
        const std::lock_guard guard(d_mutex);
        for (int i = skipped; i < noutput_items; ++i) {
            const double energy = item(1, i).squaredNorm();
            const double error = (item(0, i) - item(1, i)).squaredNorm();
            if (!std::isfinite(energy))
                continue;
            // An estimate that is not a number is as good as none.
            d_error += std::isfinite(error) ? error : energy;
            d_energy += energy;
            d_values += d_vlen;
        }
        return noutput_items;
    }

private:
    int d_vlen;
    uint64_t d_items_to_skip;
    mutable std::mutex d_mutex;
    double d_error = 0, d_energy = 0, d_values = 0;
};

nmse_meter::sptr nmse_meter::make(int vlen, uint64_t skip_items)
{
    return gnuradio::make_block_sptr<nmse_meter_impl>(
        kernel::in_range("channel_len", vlen, 1, 1 << 16), skip_items);
}

} // namespace gr::kalmanchan
