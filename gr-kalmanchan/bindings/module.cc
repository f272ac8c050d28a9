#include "binding.h"
#include "kernels/core/simd_target.h"

using namespace gr::kalmanchan;
using namespace gr::kalmanchan::python;

PYBIND11_MODULE(_native, m)
{
    // The base classes of our blocks are registered there.
    py::module_::import("gnuradio.gr");
    py::module_::import("gnuradio.digital");

    m.attr("version") = KALMANCHAN_VERSION;
    m.attr("pybind11_abi") = PYBIND11_INTERNALS_ID;
    m.def("simd_targets", &kernel::simd_targets);
    m.def("simd_target", &kernel::simd_target);
    m.def("set_simd_target", &kernel::set_simd_target, "name"_a);

    for (const binding::function bind : binding::all())
        bind(m);
}
