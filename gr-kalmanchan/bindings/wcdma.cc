#include "block_class.h"
#include "kernels/wcdma/least_squares.h"

#include <gnuradio/kalmanchan/wcdma_detector.h>
#include <gnuradio/kalmanchan/wcdma_ls_estimator.h>

namespace gr::kalmanchan::python {
namespace {

wcdma_ls_estimator::sptr make_wcdma_ls_estimator(const py::list& pilots, int samples_per_chip)
{
    std::vector<kernel::wcdma::pilot_design> designs;
    for (const py::handle pilot : pilots)
        designs.push_back({to_vector<cfloat>(pilot.attr("chips")),
                           pilot.attr("first").cast<int>(),
                           pilot.attr("length").cast<int>(),
                           pilot.attr("lags").cast<int>(),
                           to_vector<cfloat>(pilot.attr("solutions")),
                           to_vector<float>(pilot.attr("noise_gains"))});
    return wcdma_ls_estimator::make(designs, samples_per_chip);
}

wcdma_detector::sptr
make_wcdma_detector(const py::object& code, const py::object& data_symbols, int taps, bool equalize)
{
    return wcdma_detector::make(
        to_vector<cfloat>(code), to_vector<int>(data_symbols), taps, equalize);
}

const binding wcdma_bindings([](py::module_& parent) {
    py::module_ m = parent.def_submodule("wcdma");
    block_class<wcdma_ls_estimator>(m, "ls_estimator")
        .def(py::init(&make_wcdma_ls_estimator), "pilots"_a, "samples_per_chip"_a);
    block_class<wcdma_detector>(m, "detector")
        .def(py::init(&make_wcdma_detector), "code"_a, "data_symbols"_a, "taps"_a, "equalize"_a);
});

} // namespace
} // namespace gr::kalmanchan::python
