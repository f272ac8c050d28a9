#include "block_class.h"
#include "kernels/equalizers/ofdm_carriers.h"
#include "kernels/tracking/doppler_selector.h"

#include <gnuradio/kalmanchan/kalman_bank.h>
#include <gnuradio/kalmanchan/kalman_equalizer.h>
#include <gnuradio/kalmanchan/ofdm_equalizer_kalman.h>

namespace gr::kalmanchan::python {
namespace {

/// From pairs of a Doppler and its ArModel.
kernel::model_ladder to_model_ladder(const py::iterable& rungs)
{
    kernel::model_ladder ladder;
    for (const py::handle rung : rungs) {
        ladder.dopplers.push_back(rung[py::int_(0)].cast<double>());
        ladder.models.push_back(to_ar_model(rung[py::int_(1)]));
    }
    return ladder;
}

template <typename T>
std::vector<std::vector<T>> to_vectors(const py::iterable& rows)
{
    std::vector<std::vector<T>> vectors;
    for (const py::handle row : rows)
        vectors.push_back(to_vector<T>(row));
    return vectors;
}

/// From Python's CarrierLayout.
kernel::carrier_layout to_carrier_layout(const py::handle& layout)
{
    const auto integer = [&](const char* name) { return layout.attr(name).cast<int>(); };
    return {integer("fft_len"),
            integer("tiles"),
            integer("modes"),
            integer("width"),
            to_vector<int>(layout.attr("bins")),
            to_vector<int>(layout.attr("frequencies")),
            to_vector<float>(layout.attr("basis")),
            to_vectors<int>(layout.attr("data_slots")),
            to_vectors<int>(layout.attr("pilot_slots")),
            to_vectors<cfloat>(layout.attr("pilot_values")),
            integer("symbols_skipped")};
}

const binding equalizers([](py::module_& m) {
    block_class<kalman_bank>(m, "kalman_bank")
        .def(py::init(&kalman_bank::make), "modes"_a, "lag"_a, "order"_a, "known_noise"_a);

    block_class<kalman_equalizer>(m, "kalman_equalizer")
        .def(py::init([](int num_taps,
                         int sps,
                         const py::object& points,
                         const py::object& training,
                         const std::string& tag,
                         const py::iterable& ladder) {
            return kalman_equalizer::make(num_taps,
                                          sps,
                                          to_vector<cfloat>(points),
                                          to_vector<cfloat>(training),
                                          tag,
                                          to_model_ladder(ladder));
        }))
        .def("_last_status", &kalman_equalizer::last_status);

    py::class_<ofdm_equalizer_kalman, digital::ofdm_equalizer_base, ofdm_equalizer_kalman::sptr>(
        m, "ofdm_equalizer_kalman")
        .def(py::init(
            [](const py::object& layout, const py::object& points, const py::iterable& ladder) {
                return ofdm_equalizer_kalman::make(
                    to_carrier_layout(layout), to_vector<cfloat>(points), to_model_ladder(ladder));
            }))
        .def("_status", &ofdm_equalizer_kalman::status);
});

} // namespace
} // namespace gr::kalmanchan::python
