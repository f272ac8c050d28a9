#include "block_class.h"
#include "kernels/lte/anchored_ekf.h"
#include "kernels/lte/equalizer.h"
#include "kernels/lte/gold.h"
#include "kernels/lte/paper_ekf.h"
#include "kernels/lte/pilot_correlator.h"
#include "kernels/lte/subspace_tracker.h"
#include "kernels/lte/tail_biting.h"
#include "lte_cell.h"

#include <gnuradio/kalmanchan/lte_equalizer.h>
#include <gnuradio/kalmanchan/lte_kalman_tracker.h>

#include <cstring>

namespace gr::kalmanchan::python {
namespace {

array<uint8_t> frame_roles(const py::object& cell)
{
    const lte::cell served = to_cell(cell);
    lte::frame_layout layout;
    layout.set_cell(served);
    array<uint8_t> roles({served.frame_symbols(), served.subcarriers()});
    std::memcpy(roles.mutable_data(), layout.symbol(0), roles.size());
    return roles;
}

/// A port's pilots in one frame: their symbols, each one's first subcarrier, and their values.
py::tuple frame_pilots(const py::object& cell, int port)
{
    kernel::in_range("port", port, 0, 3);
    const lte::cell served = to_cell(cell);
    lte::pilots pilots;
    pilots.set_cell(served);
    std::vector<int> symbols, firsts;
    std::vector<cfloat> values;
    for (int symbol = 0; symbol < served.frame_symbols(); ++symbol) {
        const int comb = lte::pilots::comb(served, port, symbol);
        if (comb < 0)
            continue;
        symbols.push_back(symbol);
        firsts.push_back(lte::pilots::first_subcarrier(served, comb));
        values.insert(values.end(), pilots.values(symbol), pilots.values(symbol) + pilots.count());
    }
    return py::make_tuple(
        to_array(symbols), to_array(firsts), to_array(values).reshape({-1, pilots.count()}));
}

/// Port 0's pilots in one frame of each of those cells: [id][pilot symbol][pilot].
array<cfloat> pilots_of_cells(const py::object& like, const std::vector<int>& cell_ids)
{
    lte::cell served = to_cell(like);
    array<cfloat> values({static_cast<int>(cell_ids.size()), 40, 2 * served.n_prb});
    cfloat* next = values.mutable_data();
    const py::gil_scoped_release others_may_run;
    lte::pilots pilots;
    for (const int id : cell_ids) {
        served.id = id;
        pilots.set_cell(served);
        for (int symbol = 0; symbol < served.frame_symbols(); ++symbol)
            if (lte::pilots::comb(served, 0, symbol) >= 0)
                next = std::copy_n(pilots.values(symbol), pilots.count(), next);
    }
    return values;
}

/// Filters whole subframes with one model, each smoothed with those after it.
py::tuple track_grid(const py::object& cell,
                     int subframe,
                     const subspace_model& model,
                     const array<cfloat>& grid)
{
    const lte::cell served = to_cell(cell);
    const py::ssize_t width = served.subcarriers(), step = served.subframe_symbols();
    require_shape("grid", grid, {grid.size() / width / step * step, width});
    lte::subspace_tracker tracker(width, served.ports, true);
    tracker.start(served, subframe);
    tracker.set_model(model);
    const py::ssize_t symbols = grid.shape(0);
    array<cfloat> channel({symbols, static_cast<py::ssize_t>(served.ports), width});
    array<float> variances(symbols);
    for (py::ssize_t at = 0, next = 0; at < symbols; at += step) {
        for (; next < symbols && tracker.waiting() <= tracker.lag(); next += step)
            tracker.push(grid.data(next));
        tracker.read(channel.mutable_data(at), variances.mutable_data(at));
    }
    return py::make_tuple(channel, variances);
}

py::tuple equalize_grid(const py::object& cell,
                        int first_symbol,
                        const array<cfloat>& grid,
                        const array<cfloat>& channel,
                        const array<float>& noise)
{
    const lte::cell served = to_cell(cell);
    const py::ssize_t width = served.subcarriers(), count = noise.size();
    require_shape("grid", grid, {count, width});
    require_shape("channel", channel, {count, served.ports, width});
    kernel::in_range("first_symbol", first_symbol, 0, served.frame_symbols() - 1);
    lte::equalizer equalizer(width);
    equalizer.set_cell(served);
    array<cfloat> symbols({count, width});
    array<float> variances({count, width});
    for (py::ssize_t i = 0; i < count; ++i)
        equalizer.equalize((first_symbol + i) % served.frame_symbols(),
                           grid.data(i),
                           channel.data(i),
                           noise.at(i),
                           symbols.mutable_data(i),
                           variances.mutable_data(i));
    return py::make_tuple(symbols, variances);
}

array<cfloat> track_as_published(lte::paper_ekf& filter,
                                 const array<cfloat>& grid,
                                 const array<cfloat>& known,
                                 const array<uint8_t>& bits,
                                 float noise)
{
    const py::ssize_t width = filter.subcarriers(), symbols = grid.size() / width;
    require_shape("grid", grid, {symbols, width});
    require_shape("known", known, {symbols, width});
    require_shape("bits", bits, {symbols, width});
    array<cfloat> channel({symbols, width});
    for (py::ssize_t i = 0; i < symbols; ++i)
        filter.track(grid.data(i), known.data(i), bits.data(i), noise, channel.mutable_data(i));
    return channel;
}

py::tuple track_anchored(
    lte::anchored_ekf& filter, int first_symbol, const array<cfloat>& grid, float noise, int bits)
{
    const lte::cell& served = filter.served();
    const py::ssize_t width = served.subcarriers(), symbols = grid.size() / width;
    require_shape("grid", grid, {symbols, width});
    array<cfloat> channel({symbols, static_cast<py::ssize_t>(served.ports), width});
    array<float> errors(symbols);
    {
        const py::gil_scoped_release others_may_run;
        for (py::ssize_t i = 0; i < symbols; ++i)
            *errors.mutable_data(i) = filter.track((first_symbol + i) % served.frame_symbols(),
                                                   grid.data(i),
                                                   noise,
                                                   bits,
                                                   channel.mutable_data(i));
    }
    return py::make_tuple(channel, errors);
}

/// [across, along, energy, count][subframe][pilot symbol]
array<cdouble>
correlate_pilots(lte::pilot_correlator& correlator, const array<cfloat>& grid, int first_subframe)
{
    const py::ssize_t step = correlator.served().subframe_symbols(),
                      width = correlator.served().subcarriers();
    const py::ssize_t subframes = grid.size() / width / step;
    require_shape("grid", grid, {subframes * step, width});
    kernel::in_range("subframe", first_subframe, 0, 9);
    array<cdouble> table({py::ssize_t(4), subframes, py::ssize_t(4)});
    auto cells = table.mutable_unchecked<3>();
    for (py::ssize_t i = 0; i < subframes; ++i) {
        const auto rows = correlator.measure(grid.data(i * step), width, (first_subframe + i) % 10);
        for (int row = 0; row < 4; ++row) {
            cells(0, i, row) = rows[row].across;
            cells(1, i, row) = rows[row].along;
            cells(2, i, row) = rows[row].energy;
            cells(3, i, row) = rows[row].count;
        }
    }
    return table;
}

const binding lte_bindings([](py::module_& parent) {
    py::module_ m = parent.def_submodule("lte");
    m.def("frame_roles", &frame_roles, "cell"_a);
    m.def("frame_pilots", &frame_pilots, "cell"_a, "port"_a);
    m.def("pilots_of_cells", &pilots_of_cells, "like"_a, "cell_ids"_a);
    m.def("track", &track_grid, "cell"_a, "subframe"_a, "model"_a, "grid"_a);
    m.def("equalize", &equalize_grid, "cell"_a, "first_symbol"_a, "grid"_a, "channel"_a, "noise"_a);
    m.def("gold_sequence", [](uint32_t c_init, int count) {
        array<uint8_t> bits(kernel::in_range("count", count, 0, 1 << 24));
        lte::gold_sequence(c_init, bits.mutable_data(), count);
        return bits;
    });
    m.def("tail_biting_encode", [](const py::object& bits) {
        return to_array(lte::tail_biting_encode(to_vector<uint8_t>(bits)));
    });
    m.def("tail_biting_decode", [](const py::object& soft_bits) {
        const std::vector<float> soft = to_vector<float>(soft_bits);
        return to_array(lte::tail_biting_decode(soft, soft.size() / 3));
    });

    py::class_<lte::pilot_correlator>(m, "PilotCorrelator")
        .def(py::init([](const py::object& cell) { return lte::pilot_correlator(to_cell(cell)); }))
        .def("measure", &correlate_pilots, "grid"_a, "subframe"_a);
    py::class_<lte::paper_ekf>(m, "PaperEkf")
        .def(py::init([](const py::object& start, int first, float noise) {
            return lte::paper_ekf(to_vector<cfloat>(start), first, noise);
        }))
        .def("track", &track_as_published, "grid"_a, "known"_a, "bits"_a, "noise"_a);
    py::class_<lte::anchored_ekf>(m, "AnchoredEkf")
        .def(py::init(
            [](const py::object& cell, const py::object& tile_starts, const py::object& basis) {
                return lte::anchored_ekf(to_cell(cell),
                                         to_vector<int>(tile_starts),
                                         to_vector<cfloat>(basis),
                                         py::len(basis));
            }))
        .def("track", &track_anchored, "first_symbol"_a, "grid"_a, "noise"_a, "bits"_a);

    block_class<lte_kalman_tracker>(
        m, "kalman_tracker", "Smooths the channel with the model that lte.adaptation tags on.")
        .def(py::init(&lte_kalman_tracker::make), "n_prb"_a, "ports"_a = 1, "look_ahead"_a = true);
    block_class<lte_equalizer>(
        m,
        "equalizer",
        "Equalizes, combines ports and antennas, and cancels ICI; gives symbols and variances.")
        .def(py::init(&lte_equalizer::make),
             "n_prb"_a,
             "ports"_a = 1,
             "rx_antennas"_a = 1,
             "cancel_ici"_a = true);
});

} // namespace
} // namespace gr::kalmanchan::python
