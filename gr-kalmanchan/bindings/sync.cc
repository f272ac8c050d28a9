#include "block_class.h"
#include "kernels/sync/frame_search.h"

#include <gnuradio/kalmanchan/frame_synchronizer.h>

#include <pybind11/functional.h>

namespace gr::kalmanchan::python {
namespace {

using kernel::frame_format;

/// (start, carrier, reference, identity)
using found_frame = std::tuple<double, double, std::vector<cfloat>, int>;
using search_function = std::function<std::vector<found_frame>(array<cfloat>)>;

frame_format to_frame_format(const py::dict& fields)
{
    const auto real = [&](const char* key) { return fields[key].cast<double>(); };
    const auto whole = [&](const char* key) { return fields[key].cast<int>(); };
    return kernel::checked({real("stretch"),
                            real("rolloff"),
                            whole("oversampling"),
                            whole("taps"),
                            real("lead"),
                            fields["on_grid"].cast<bool>(),
                            fields["centred"].cast<bool>(),
                            whole("coherent"),
                            whole("segments"),
                            whole("step"),
                            real("carrier"),
                            real("max_carrier"),
                            real("symbol_rate")});
}

kernel::frame_search own_search(const py::handle& search, int period, const frame_format& format)
{
    const auto find = search.attr("find").cast<search_function>();
    const int window = kernel::in_range("symbols", search.attr("symbols").cast<int>(), 8, 1 << 22);
    return {
        window, search.attr("name").cast<std::string>(), [=](const std::vector<cfloat>& samples) {
            const py::gil_scoped_acquire gil;
            std::vector<kernel::frame_guess> guesses;
            for (auto& [start, carrier, reference, identity] : find(to_array(samples))) {
                kernel::in_range("the reference's length", reference.size(), period, period);
                guesses.push_back(
                    {kernel::in_range("a guess's start", start, 0, window),
                     kernel::in_range("a guess's carrier", carrier, -1, 1),
                     std::make_shared<kernel::known_parts>(std::move(reference), format),
                     identity});
            }
            return guesses;
        }};
}

const binding frame_sync([](py::module_& m) {
    block_class<frame_synchronizer>(m, "frame_synchronizer")
        .def(py::init([](const py::dict& fields,
                         const array<cfloat>& reference,
                         const py::object& search) {
                 const frame_format format = to_frame_format(fields);
                 auto known =
                     std::make_shared<kernel::known_parts>(to_vector<cfloat>(reference), format);
                 const int period = known->period();
                 return frame_synchronizer::make(format,
                                                 search.is_none()
                                                     ? kernel::correlation_search(known, format)
                                                     : own_search(search, period, format),
                                                 period);
             }),
             "format"_a,
             "reference"_a,
             "search"_a)
        .def("result", &frame_synchronizer::result);
});

} // namespace
} // namespace gr::kalmanchan::python
