#include "block_class.h"
#include "lib/lte/lte_adaptation.h"
#include "lib/lte/lte_payload_demapper.h"
#include "lte_cell.h"
#include "python_caller.h"

namespace gr::kalmanchan::python {
namespace {

using lte::model_check;

/// Of a grid [symbol][subcarrier] that is as wide as the cell.
int whole_subframes(const lte::cell& served, const array<cfloat>& grid)
{
    const py::ssize_t step = served.subframe_symbols(), width = served.subcarriers();
    const py::ssize_t subframes = grid.size() / width / step;
    require_shape("grid", grid, {subframes * step, width});
    return kernel::in_range("subframes", subframes, 0, 1 << 20);
}

/// From Python's Expectation.
lte::expectation to_expectation(const py::handle& given)
{
    return {given.attr("modes").cast<int>(),
            to_vector<int>(given.attr("tile_starts")),
            to_vector<cfloat>(given.attr("to_values")),
            to_vector<cfloat>(given.attr("to_pilots")),
            to_vector<cfloat>(given.attr("last_values")),
            given.attr("noise").cast<double>(),
            given.attr("ici").cast<double>(),
            to_vector<int>(given.attr("window_slots")),
            to_vector<cfloat>(given.attr("whitening")),
            to_vector<cfloat>(given.attr("beside")),
            given.attr("steady_slots").cast<int>()};
}

py::tuple to_tuple(const lte::pilot_sums& sums)
{
    return py::make_tuple(to_array(sums.profile), sums.total, sums.symbols);
}

py::tuple sum_pilots(lte::pilot_power& power,
                     const array<cfloat>& grid,
                     const array<cfloat>& rest,
                     int subframe)
{
    const int subframes = whole_subframes(power.served(), grid);
    require_shape("rest", rest, {grid.shape(0), grid.shape(1)});
    kernel::in_range("subframe", subframe, 0, 9);
    power.add(grid.data(), rest.data(), power.served().subcarriers(), subframes, subframe);
    return to_tuple(power.take());
}

/// `learning` has the methods `start` and `fit`. They share a helper thread.
lte_adaptation::sptr make_adaptation(int n_prb, bool look_ahead, const py::object& learning)
{
    using fitted = std::optional<std::pair<pmt::pmt_t, pmt::pmt_t>>;
    const shared_object shared = share(learning);
    const auto caller = std::make_shared<python_caller>();
    return lte_adaptation::make(
        n_prb,
        look_ahead,
        [=](const pmt::pmt_t& tag) {
            return (*caller)(
                [=] { return shared->attr("start")(tag).cast<std::shared_ptr<model_check>>(); });
        },
        [=] { return (*caller)([=] { return shared->attr("fit")().cast<fitted>(); }); });
}

void listen_to(lte_adaptation& block, const py::function& listener, int subframes)
{
    const auto tell =
        [](const py::object& to, const lte::pilot_sums& sums, int count, double time_s) {
            to(to_tuple(sums), count, time_s);
            return true;
        };
    block.listen(from_any_thread(listener, tell), subframes);
}

template <typename Block>
void raise_kept_error(const Block& block)
{
    if (const std::exception_ptr error = block.error())
        std::rethrow_exception(error);
}

const binding lte_learning_bindings([](py::module_& parent) {
    py::module_ m = parent.def_submodule("lte");
    py::class_<model_check, std::shared_ptr<model_check>> check(m, "ModelCheck");
    check
        .def(py::init([](const py::object& cell, int longest_stride) {
            return std::make_shared<model_check>(to_cell(cell), longest_stride);
        }))
        .def("observe",
             [](model_check& self, const array<cfloat>& grid, int subframe) {
                 const int count = whole_subframes(self.served(), grid);
                 return self.observe(grid.data(), self.served().subcarriers(), count, subframe);
             })
        .def("trusted_pilots",
             [](const model_check& self) {
                 return to_array(self.trusted_pilots())
                     .reshape({self.ports(), -1, 2, 2 * self.served().n_prb});
             })
        .def("expect",
             [](model_check& self, const py::object& expected, int rest) {
                 self.expect(to_expectation(expected), rest);
             })
        .def("keep_one_port", &model_check::keep_one_port)
        .def("heard_nothing", &model_check::heard_nothing)
        .def("forget_drifts", &model_check::forget_drifts)
        .def_property_readonly("change", &model_check::change)
        .def_property_readonly("age", &model_check::age)
        .def_property_readonly("paths_are_restless", &model_check::paths_are_restless);
    check.attr("short_memory") = model_check::short_memory;
    check.attr("overlap") = lte::surprise_meter::overlap;

    py::class_<lte::pilot_power>(m, "PilotSummer")
        .def(py::init([](const py::object& cell) {
            return std::make_unique<lte::pilot_power>(to_cell(cell),
                                                      cell.attr("downlink").cast<unsigned>());
        }))
        .def("sums", &sum_pilots);

    block_class<lte_adaptation>(m, "adaptation")
        .def(py::init(&make_adaptation))
        .def("_tell", &listen_to)
        .def("_raise_error", &raise_kept_error<lte_adaptation>)
        .attr("_batch") = lte_adaptation::batch;
    block_class<lte_payload_demapper>(m, "payload_demapper")
        .def(py::init(&lte_payload_demapper::make))
        .def("_raise_error", &raise_kept_error<lte_payload_demapper>)
        .attr("_batch") = lte_payload_demapper::batch;
});

} // namespace
} // namespace gr::kalmanchan::python
