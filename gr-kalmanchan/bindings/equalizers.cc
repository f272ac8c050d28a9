#include "block_class.h"
#include "kernels/equalizers/slepian.h"

#include <gnuradio/kalmanchan/kalman_bank.h>
#include <gnuradio/kalmanchan/ofdm_equalizer_kalman.h>

namespace gr::kalmanchan::python {
namespace {

const binding equalizers([](py::module_& m) {
    block_class<kalman_bank>(m, "kalman_bank")
        .def(py::init(&kalman_bank::make), "modes"_a, "lag"_a, "order"_a, "known_noise"_a);

    py::class_<ofdm_equalizer_kalman, digital::ofdm_equalizer_base, ofdm_equalizer_kalman::sptr>(
        m, "ofdm_equalizer_kalman")
        .def(py::init(&ofdm_equalizer_kalman::make))
        .def("_status", &status_of<ofdm_equalizer_kalman>);
    m.def("slepian_on", &kernel::slepian_on, "places"_a, "half_width"_a);
});

} // namespace
} // namespace gr::kalmanchan::python
