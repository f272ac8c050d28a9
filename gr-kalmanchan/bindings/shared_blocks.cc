#include "block_class.h"

#include <gnuradio/kalmanchan/bit_error_counter.h>
#include <gnuradio/kalmanchan/kalman_bank.h>
#include <gnuradio/kalmanchan/nmse_meter.h>
#include <gnuradio/kalmanchan/prbs_source.h>

namespace gr::kalmanchan::python {
namespace {

const binding shared_blocks([](py::module_& m) {
    sync_block_class<prbs_source>(
        m, "prbs_source", "The endless test sequence PRBS-23, one bit per byte.")
        .def(py::init([](double seed) {
                 return prbs_source::make(kernel::in_range("seed", seed, 0, UINT32_MAX));
             }),
             "seed"_a = 0);

    sync_block_class<nmse_meter>(m, "nmse_meter")
        .def(py::init(&nmse_meter::make), "vlen"_a, "skip_items"_a = 0)
        .def("nmse", &nmse_meter::nmse)
        .def("mse", &nmse_meter::mse);

    block_class<kalman_bank>(m, "kalman_bank")
        .def(py::init(&kalman_bank::make), "modes"_a, "lag"_a, "order"_a, "known_noise"_a);

    block_class<bit_error_counter>(m, "bit_error_counter")
        .def(py::init(&bit_error_counter::make),
             "prbs_seed"_a,
             "max_offset"_a,
             "block_bits"_a,
             "skip_bits"_a,
             "stop_bits"_a,
             "stop_errors"_a,
             "report_bits"_a,
             "channel_meter"_a)
        .def("result", &bit_error_counter::result);
});

} // namespace
} // namespace gr::kalmanchan::python
