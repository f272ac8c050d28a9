#include "kernels/lte/cell_follower.h"
#include "kernels/lte/pss_correlator.h"
#include "lte_cell.h"
#include "python_caller.h"

namespace gr::kalmanchan::python {
namespace {

using lte::cell_watcher;

/// From Python's FoundCell.
lte::found_cell to_found_cell(const py::handle& found)
{
    const auto real = [&](const char* name) {
        return found.attr("timing").attr(name).cast<double>();
    };
    return {found.attr("serial").cast<long>(),
            to_cell(found.attr("cell")),
            found.attr("width").cast<int>(),
            to_vector<int>(found.attr("downlink_symbols")),
            {real("start"), real("stretch"), real("carrier"), real("phase"), {}},
            found.attr("subframe").cast<int>(),
            std::move(found.attr("front_end").cast<kernel::ofdm_front_end&>()),
            to_vector<double>(found.attr("body_starts")),
            found.attr("prefix").cast<double>(),
            found.attr("backoff").cast<double>(),
            found.attr("window_lead").cast<double>(),
            found.attr("sss_symbol").cast<int>(),
            to_vector<float>(found.attr("sss")),
            found.attr("identity").cast<kernel::follower::fields>(),
            found.attr("run_tag").cast<kernel::follower::fields>()};
}

py::list to_known_cells(const std::vector<cell_watcher::known_cell>& cells)
{
    py::list listed;
    for (const auto& [serial, carrier] : cells)
        listed.append(py::make_tuple(serial, carrier));
    return listed;
}

/// An array that holds the buffer for as long as it lives.
array<cfloat> lent(const lte::shared_buffer& buffer)
{
    const py::capsule keeper(new lte::shared_buffer(buffer),
                             [](void* kept) { delete static_cast<lte::shared_buffer*>(kept); });
    return array<cfloat>(buffer->size(), buffer->data(), keeper);
}

/// Calls Python's CellSearch.
cell_watcher::findings search_window(const py::object& find,
                                     const std::shared_ptr<cell_watcher::window>& window)
{
    const py::tuple answer = find(lent(window->samples),
                                  window->start,
                                  window->is_last,
                                  to_known_cells(window->held),
                                  to_known_cells(window->lost));
    cell_watcher::findings found{{}, answer[1].cast<long>(), answer[2].cast<long>()};
    for (const py::handle cell : answer[0])
        found.cells.push_back(to_found_cell(cell));
    return found;
}

std::shared_ptr<kernel::follower> make_cell_follower(
    double samp_rate, int n_prb, int antennas, double window_s, const py::function& find)
{
    return std::make_shared<lte::cell_follower>(
        samp_rate, n_prb, antennas, window_s, from_any_thread(find, &search_window));
}

int push_antennas(cell_watcher& watcher, const std::vector<array<cfloat>>& antennas)
{
    kernel::require(static_cast<int>(antennas.size()) == watcher.antennas(),
                    "every antenna needs samples");
    std::vector<const void*> starts;
    for (const array<cfloat>& samples : antennas) {
        require_shape("samples", samples, {antennas[0].size()});
        starts.push_back(samples.data());
    }
    const int count = static_cast<int>(std::min<py::ssize_t>(antennas[0].size(), 1 << 30));
    const py::gil_scoped_release others_may_run;
    return watcher.push(starts, 0, count);
}

/// A cell's serial, and then the fields of Python's Batch or the sample at which it was lost.
py::object next_news(cell_watcher& watcher, bool ended)
{
    cell_watcher::news news;
    {
        const py::gil_scoped_release others_may_run;
        news = watcher.next(ended);
    }
    if (!news.cell)
        return py::none();
    const lte::found_cell& cell = *news.cell;
    if (!news.batch)
        return py::make_tuple(cell.serial, news.at);
    const lte::cell_run::batch& batch = *news.batch;
    return py::make_tuple(
        cell.serial,
        news.at,
        cell.at.stretch,
        cell.at.carrier,
        lent(batch.grids).reshape({watcher.antennas(), batch.symbols, cell.width}),
        batch.subframe,
        batch.window_lead,
        batch.is_first);
}

/// Rows of the fields of a peak.
array<float> find_pss(lte::pss_correlator& correlator, const py::object& body, int steps)
{
    const std::vector<cfloat> samples = to_vector<cfloat>(body);
    std::vector<float> rows;
    {
        const py::gil_scoped_release others_may_run;
        for (const auto& peak : correlator.find(samples, steps))
            rows.insert(rows.end(),
                        {float(peak.step),
                         float(peak.start),
                         peak.drift,
                         peak.height,
                         peak.mean,
                         peak.variance});
    }
    return to_array(rows).reshape({-1, 6});
}

const binding lte_search_bindings([](py::module_& parent) {
    py::module_ m = parent.def_submodule("lte");
    m.def("cell_follower", &make_cell_follower);
    py::class_<cell_watcher>(m, "CellWatcher")
        .def(py::init([](double samp_rate,
                         int antennas,
                         int most_cells,
                         double window_s,
                         const py::function& find) {
            return std::make_unique<cell_watcher>(
                samp_rate, antennas, most_cells, window_s, from_any_thread(find, &search_window));
        }))
        .def("push", &push_antennas)
        .def("next", &next_news);
    py::class_<lte::pss_correlator>(m, "PssCorrelator")
        .def(py::init([](const array<cfloat>& samples, double largest_clock_error) {
            return lte::pss_correlator(samples.data(), samples.size(), largest_clock_error);
        }))
        .def("trials", &lte::pss_correlator::trials)
        .def("find", &find_pss);
});

} // namespace
} // namespace gr::kalmanchan::python
