#include "binding.h"
#include "kernels/mcdscdma/mrc_detector.h"
#include "kernels/mcdscdma/survivor_search.h"
#include "kernels/mcdscdma/symbol_fading.h"
#include "kernels/modem/prbs.h"

namespace gr::kalmanchan::python {
namespace {

namespace mc = kernel::mcdscdma;
using kernel::ar_parameter_filter;

/// Calls a detector on symbols [count, carrier]; returns the llr, the channel and y without b.
template <typename Detect>
py::tuple
run_detector(int carriers, const array<cfloat>& symbols, const array<int8_t>& known, Detect detect)
{
    const int count = kernel::in_range("the number of symbols", known.size(), 0, 1 << 20);
    require_shape("symbols", symbols, {count, carriers});
    array<float> llr(count);
    array<cfloat> channel({count, carriers}), unmodulated({count, carriers});
    {
        const py::gil_scoped_release unlocked;
        detect(mc::detection{count,
                             symbols.data(),
                             known.data(),
                             llr.mutable_data(),
                             channel.mutable_data(),
                             unmodulated.mutable_data()});
    }
    return py::make_tuple(llr, channel, unmodulated);
}

py::tuple detect_survivors(mc::survivor_search& search,
                           const array<cfloat>& symbols,
                           const array<int8_t>& known)
{
    return run_detector(search.carriers(), symbols, known, [&](auto run) { search.detect(run); });
}

py::tuple detect_given(mc::mrc_detector& detector,
                       const array<cfloat>& symbols,
                       const array<int8_t>& known,
                       const array<cfloat>& channel)
{
    require_shape("channel", channel, {known.size(), detector.carriers()});
    return run_detector(detector.carriers(), symbols, known, [&](auto run) {
        detector.detect_given(run, channel.data());
    });
}

py::tuple detect_lms(mc::mrc_detector& detector,
                     const array<cfloat>& symbols,
                     const array<int8_t>& known,
                     double step)
{
    return run_detector(
        detector.carriers(), symbols, known, [&](auto run) { detector.detect_lms(run, step); });
}

py::tuple detect_kalman(mc::mrc_detector& detector,
                        const array<cfloat>& symbols,
                        const array<int8_t>& known,
                        double power,
                        double noise_variance)
{
    array<cfloat> parameters(
        {static_cast<int>(known.size()), detector.carriers(), detector.order() + 1});
    const py::tuple results = run_detector(detector.carriers(), symbols, known, [&](auto run) {
        detector.detect_kalman(run, power, noise_variance, parameters.mutable_data());
    });
    return py::make_tuple(results[0], results[1], results[2], parameters);
}

/// It keeps the interpreter lock, which is what holds off the setters.
py::tuple fade_symbols(mc::symbol_fading& fading, const array<cfloat>& chips, float noise_variance)
{
    const py::ssize_t symbols = chips.size() / fading.code_length();
    array<cfloat> faded(symbols * fading.code_length()), gains(symbols);
    fading.apply(chips.data(), symbols, noise_variance, faded.mutable_data(), gains.mutable_data());
    return py::make_tuple(faded, gains);
}

/// `values` starts with the `order` values that came before. Steps that touch a NaN are left out.
array<cfloat> follow_sequence(ar_parameter_filter& filter, const array<cdouble>& values)
{
    const int order = filter.order();
    const int count = kernel::in_range("the number of steps", values.size() - order, 0, 1 << 24);
    array<cfloat> parameters({count, order + 1});
    std::vector<cdouble> past(order);
    for (int n = 0; n < count; ++n) {
        const cdouble* window = values.data() + n;
        std::reverse_copy(window, window + order, past.begin());
        if (std::all_of(window, window + order + 1, [](cdouble v) { return std::norm(v) < 1e36; }))
            filter.observe(past.data(), window[order]);
        filter.write(parameters.mutable_data(n));
    }
    return parameters;
}

const binding mcdscdma_bindings([](py::module_& parent) {
    py::class_<ar_parameter_filter>(parent, "ArParameterFilter")
        .def(py::init([](const py::object& coefficients, double spread, double drive, int memory) {
                 return ar_parameter_filter({to_vector<cdouble>(coefficients), spread, drive},
                                            memory);
             }),
             "coefficients"_a,
             "coefficient_variance"_a,
             "drive_variance"_a,
             "memory"_a)
        .def("reset", &ar_parameter_filter::reset)
        .def("follow", &follow_sequence);

    py::module_ m = parent.def_submodule("mcdscdma");
    py::class_<mc::mrc_detector>(m, "MrcDetector")
        .def(py::init<int>())
        .def("reset", &mc::mrc_detector::reset)
        .def("set_predictor",
             [](mc::mrc_detector& detector, const ar_parameter_filter& parameters, bool learns) {
                 detector.set_predictor({parameters, learns});
             })
        .def("detect_given", &detect_given)
        .def("detect_lms", &detect_lms)
        .def("detect_kalman", &detect_kalman);
    py::class_<mc::survivor_search>(m, "SurvivorSearch")
        .def(py::init<int, int, int>())
        .def("reset", &mc::survivor_search::reset)
        .def("set_model", &mc::survivor_search::set_model)
        .def("detect", &detect_survivors);
    py::class_<mc::symbol_fading>(m, "SymbolFading")
        .def(py::init<uint64_t, int, int>())
        .def_readonly_static("block", &mc::symbol_fading::block)
        .def("set_jakes", &mc::symbol_fading::set_jakes)
        .def("set_ar2", &mc::symbol_fading::set_ar2)
        .def("apply", &fade_symbols);
    py::class_<kernel::prbs>(m, "Prbs")
        .def(py::init<uint32_t>())
        .def("take", [](kernel::prbs& sequence, int count) {
            array<uint8_t> bits(kernel::in_range("count", count, 0, 1 << 24));
            sequence.generate(bits.mutable_data(), count);
            return bits;
        });
});

} // namespace
} // namespace gr::kalmanchan::python
