#include "block_class.h"
#include "kernels/chip/chip_fir.h"
#include "kernels/chip/chip_kalman.h"
#include "kernels/chip/oversampled_kalman.h"
#include "kernels/chip/segment_kalman.h"
#include "kernels/chip/symbol_kalman.h"
#include "kernels/chip/textbook_kalman.h"
#include "lib/chip/chip_block.h"

namespace gr::kalmanchan::python {
namespace {

/// Calls `equalize` with a run that has room for `extra` chips more, and gives its outputs.
template <typename Equalize>
py::tuple equalize_arrays(const kernel::chip_model& model,
                          const array<cfloat>& samples,
                          const array<cfloat>& taps,
                          const array<float>& noise_var,
                          int hold,
                          int extra,
                          const Equalize& equalize)
{
    require_shape("y", samples, {any_size, model.rx_antennas});
    const py::ssize_t count = kernel::in_range("the length of y", samples.shape(0), 0, 1 << 27);
    const py::ssize_t channels = (count + kernel::in_range("hold", hold, 1, INT_MAX) - 1) / hold;
    require_shape("taps", taps, {channels, model.rx_antennas, model.tx_antennas, model.taps});
    require_shape("noise_var", noise_var, {channels});
    const py::ssize_t rows = count + extra, tx = model.tx_antennas;
    array<cfloat> chips({rows, tx});
    array<float> variances({rows, tx});
    {
        const py::gil_scoped_release unlocked;
        equalize(kernel::chip_run{static_cast<int>(count),
                                  samples.data(),
                                  taps.data(),
                                  noise_var.data(),
                                  chips.mutable_data(),
                                  variances.mutable_data(),
                                  hold});
    }
    return py::make_tuple(chips, variances);
}

/// Gives as many chips as there are samples, delay() late; with `flush`, the rest as well.
py::tuple equalize_chips(kernel::chip_equalizer& equalizer,
                         const array<cfloat>& samples,
                         const array<cfloat>& taps,
                         const array<float>& noise_var,
                         int hold,
                         bool flush)
{
    const auto equalize = [&](kernel::chip_run run) {
        equalizer.process(run);
        run.advance(run.count, equalizer.model());
        if (flush)
            equalizer.flush(run.chips, run.variances);
    };
    const int extra = flush ? equalizer.delay() : 0;
    return equalize_arrays(equalizer.model(), samples, taps, noise_var, hold, extra, equalize);
}

py::tuple equalize_segments(const kernel::chip_model& model,
                            int lag,
                            std::tuple<int, int, bool> schedule,
                            const array<cfloat>& samples,
                            const array<cfloat>& taps,
                            const array<float>& noise_var,
                            int hold)
{
    const auto equalize = [&](const kernel::chip_run& run) {
        const auto [period, updates, refresh] = schedule;
        kernel::segment_kalman().filter(model, lag, {period, updates, refresh}, run);
    };
    const int delay = kernel::chip_kalman::state_size(model.checked(), lag) / model.tx_antennas - 1;
    return equalize_arrays(model, samples, taps, noise_var, hold, delay, equalize);
}

template <typename Equalizer>
using equalizer_class = py::class_<Equalizer, kernel::chip_equalizer, std::shared_ptr<Equalizer>>;

const binding chip_equalizers([](py::module_& m) {
    using kernel::chip_model;
    py::class_<chip_model>(m, "ChipModel")
        .def(py::init<int, int, int, float>(),
             "taps"_a,
             "tx_antennas"_a,
             "rx_antennas"_a,
             "chip_power"_a)
        .def_readonly("taps", &chip_model::taps)
        .def_readonly("tx_antennas", &chip_model::tx_antennas)
        .def_readonly("rx_antennas", &chip_model::rx_antennas);

    py::class_<kernel::chip_equalizer, std::shared_ptr<kernel::chip_equalizer>>(m, "ChipEqualizer")
        .def_property_readonly("delay", &kernel::chip_equalizer::delay)
        .def("process", &equalize_chips, "y"_a, "taps"_a, "noise_var"_a, "hold"_a, "flush"_a);

    equalizer_class<kernel::chip_kalman>(m, "ChipKalman")
        .def(py::init([](const chip_model& model, int lag, int period, int updates, bool refresh) {
            return std::make_shared<kernel::chip_kalman>(
                model, lag, update_schedule{period, updates, refresh});
        }))
        .def("hold_by_vectors", &kernel::chip_kalman::hold_by_vectors)
        .def_property_readonly("refreshes", &kernel::chip_kalman::refreshes);
    m.def("segment_kalman", &equalize_segments);

    using any_equalizer = std::shared_ptr<kernel::chip_equalizer>;
    m.def("make_chip_fir",
          [](const chip_model& model,
             int method,
             std::optional<int> order,
             std::optional<int> ahead,
             std::optional<int> block,
             double forgetting) {
              const auto how =
                  static_cast<fir_settings::covariance>(kernel::in_range("method", method, 0, 4));
              return any_equalizer(
                  new kernel::chip_fir(model, {how, order, ahead, block, forgetting}));
          });
    m.def("make_symbol_kalman",
          [](const chip_model& model,
             int length,
             const py::handle& codes,
             const py::handle& scrambler,
             int lag) {
              return any_equalizer(new kernel::symbol_kalman(
                  model, {length, to_vector<cdouble>(codes), to_vector<cfloat>(scrambler)}, lag));
          });
    m.def("make_oversampled_kalman",
          [](const chip_model& model, int phases, const py::handle& filter, int lag) {
              return any_equalizer(
                  new kernel::oversampled_kalman(model, phases, to_vector<cfloat>(filter), lag));
          });
    m.def("make_textbook_kalman", &kernel::make_textbook_kalman);

    block_class<chip_equalizer>(m, "chip_equalizer")
        .def(py::init(&make_chip_block), "equalizer"_a, "taps_decimation"_a);
});

} // namespace
} // namespace gr::kalmanchan::python
