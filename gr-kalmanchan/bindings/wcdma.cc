#include "block_class.h"
#include "kernels/wcdma/cell_search.h"
#include "kernels/wcdma/least_squares.h"
#include "kernels/wcdma/scrambling.h"

#include <gnuradio/kalmanchan/wcdma_detector.h>
#include <gnuradio/kalmanchan/wcdma_ls_estimator.h>

#include <pybind11/functional.h>

namespace gr::kalmanchan::python {
namespace {

/// Called with a scrambling code, from a block's own thread too.
using cell_function = std::function<py::object(int)>;

wcdma_ls_estimator::sptr
make_wcdma_ls_estimator(const cell_function& pilots_of, int scrambling_code, int samples_per_chip)
{
    const auto designs_of = [pilots_of](int code) {
        const py::gil_scoped_acquire gil;
        std::vector<kernel::wcdma::pilot_design> designs;
        const py::list pilots = pilots_of(code);
        for (const py::handle pilot : pilots)
            designs.push_back({to_vector<cfloat>(pilot.attr("chips")),
                               pilot.attr("first").cast<int>(),
                               pilot.attr("length").cast<int>(),
                               pilot.attr("lags").cast<int>(),
                               to_vector<cfloat>(pilot.attr("solutions")),
                               to_vector<float>(pilot.attr("noise_gains"))});
        return designs;
    };
    return wcdma_ls_estimator::make(designs_of, scrambling_code, samples_per_chip);
}

wcdma_detector::sptr make_wcdma_detector(const cell_function& chips_of,
                                         int scrambling_code,
                                         const py::object& data_symbols,
                                         int taps,
                                         bool equalize)
{
    const auto code_of = [chips_of](int code) {
        const py::gil_scoped_acquire gil;
        return to_vector<cfloat>(chips_of(code));
    };
    return wcdma_detector::make(
        code_of, scrambling_code, to_vector<int>(data_symbols), taps, equalize);
}

const binding wcdma_bindings([](py::module_& parent) {
    py::module_ m = parent.def_submodule("wcdma");
    m.def("scrambling_chips",
          [](int code) { return to_array(kernel::wcdma::scrambling_chips(code)); });
    m.def("cell_search",
          [](const py::object& primary,
             const py::object& secondaries,
             const py::object& table,
             const kernel::frame_format& format) {
              return kernel::wcdma::cell_search({to_vector<cfloat>(primary),
                                                 to_vector<cfloat>(secondaries),
                                                 to_vector<int>(table)},
                                                format);
          });
    block_class<wcdma_ls_estimator>(m, "ls_estimator")
        .def(py::init(&make_wcdma_ls_estimator),
             "pilots_of"_a,
             "scrambling_code"_a,
             "samples_per_chip"_a);
    block_class<wcdma_detector>(m, "detector")
        .def(py::init(&make_wcdma_detector),
             "chips_of"_a,
             "scrambling_code"_a,
             "data_symbols"_a,
             "taps"_a,
             "equalize"_a);
});

} // namespace
} // namespace gr::kalmanchan::python
