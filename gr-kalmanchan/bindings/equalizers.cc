#include "block_class.h"

#include <gnuradio/kalmanchan/kalman_bank.h>

namespace gr::kalmanchan::python {
namespace {

const binding equalizers([](py::module_& m) {
    block_class<kalman_bank>(m, "kalman_bank")
        .def(py::init(&kalman_bank::make), "modes"_a, "lag"_a, "order"_a, "known_noise"_a);
});

} // namespace
} // namespace gr::kalmanchan::python
