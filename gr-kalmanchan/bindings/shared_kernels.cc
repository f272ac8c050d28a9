#include "binding.h"
#include "kernels/modem/m_sequence.h"
#include "kernels/modem/qam.h"
#include "kernels/sync/ofdm_front_end.h"
#include "kernels/tracking/ar_bank.h"

namespace gr::kalmanchan::python {
namespace {

/// Steps through measurements [step][mode][column]; each step gives the estimate `lag` steps back.
py::tuple run_bank(kernel::ar_bank& bank,
                   const array<cfloat>& measurements,
                   const array<float>& variances,
                   int lag)
{
    require_shape("measurements", measurements, {any_size, bank.modes(), bank.columns()});
    const py::ssize_t steps = measurements.shape(0), modes = bank.modes();
    require_shape("variances", variances, {steps, modes});
    array<cfloat> estimates({steps, modes, measurements.shape(2)});
    array<float> errors({steps, modes});
    {
        const py::gil_scoped_release unlocked;
        for (py::ssize_t step = 0; step < steps; ++step) {
            bank.predict();
            bank.update(measurements.data(step), variances.data(step));
            bank.read(lag, estimates.mutable_data(step), errors.mutable_data(step));
        }
    }
    return py::make_tuple(estimates, errors);
}

py::tuple read_bank(const kernel::ar_bank& bank, int age)
{
    array<cfloat> estimates({bank.modes(), bank.columns()});
    array<float> errors(bank.modes());
    bank.read(age, estimates.mutable_data(), errors.mutable_data());
    return py::make_tuple(estimates, errors);
}

/// Calls `take(window, row)` for each start and phase; a row has `width` values.
template <typename Take>
array<cfloat> each_window(const array<double>& starts,
                          const array<double>& phases,
                          kernel::window_resampler::window window,
                          py::ssize_t width,
                          Take take)
{
    require_shape("starts", starts, {any_size});
    require_shape("phases", phases, {starts.size()});
    array<cfloat> rows({starts.size(), kernel::in_range("length", width, 1, 1 << 24)});
    {
        const py::gil_scoped_release unlocked;
        for (py::ssize_t i = 0; i < starts.size(); ++i) {
            window.start = starts.at(i);
            window.carrier_phase = phases.at(i);
            take(window, rows.mutable_data(i));
        }
    }
    return rows;
}

array<cfloat> extract_windows(kernel::window_resampler& resampler,
                              const array<cfloat>& signal,
                              const array<double>& starts,
                              double step,
                              int length,
                              cfloat dc,
                              double carrier,
                              const array<double>& phases)
{
    return each_window(starts,
                       phases,
                       {0, step, length, dc, carrier, 0},
                       length,
                       [&](const auto& window, cfloat* row) {
                           resampler.extract(signal.data(), signal.size(), window, row);
                       });
}

array<cfloat> demodulate_windows(kernel::ofdm_front_end& front_end,
                                 const array<cfloat>& signal,
                                 const array<double>& starts,
                                 double step,
                                 cfloat dc,
                                 double carrier,
                                 const array<double>& phases)
{
    return each_window(starts,
                       phases,
                       {0, step, 0, dc, carrier, 0},
                       front_end.subcarriers(),
                       [&](const auto& window, cfloat* row) {
                           front_end.demodulate(signal.data(), signal.size(), window, row);
                       });
}

array<cfloat> map_qam(const array<uint8_t>& bits, int bits_per_symbol)
{
    kernel::qam_unit(bits_per_symbol);
    kernel::require(bits.size() % bits_per_symbol == 0, "bits must fill whole symbols");
    array<cfloat> symbols(bits.size() / bits_per_symbol);
    kernel::qam_map(bits.data(), symbols.size(), bits_per_symbol, symbols.mutable_data());
    return symbols;
}

array<uint8_t> slice_qam(const array<cfloat>& symbols, int bits_per_symbol)
{
    kernel::qam_unit(bits_per_symbol);
    array<uint8_t> bits(symbols.size() * bits_per_symbol);
    kernel::qam_slice(symbols.data(), symbols.size(), bits_per_symbol, bits.mutable_data());
    return bits;
}

const binding shared_kernels([](py::module_& m) {
    using kernel::ar_bank;
    py::class_<ar_bank>(m, "ArBank")
        .def(py::init<int, int, int>(), "modes"_a, "depth"_a, "columns"_a = 1)
        .def("set_model", &ar_bank::set_model, "mode"_a, "model"_a, "gain"_a = 1)
        .def("reset", &ar_bank::reset)
        .def("run", &run_bank, "measurements"_a, "variances"_a, "lag"_a = 0)
        .def("read", &read_bank, "age"_a);

    py::class_<kernel::window_resampler>(m, "WindowResampler")
        .def(py::init<double, double>(), "pass_edge"_a, "stop_edge"_a)
        .def("extract",
             &extract_windows,
             "signal"_a,
             "starts"_a,
             "step"_a,
             "length"_a,
             "dc"_a,
             "carrier"_a,
             "phases"_a);

    py::class_<kernel::ofdm_front_end>(m, "OfdmFrontEnd")
        .def(py::init<kernel::window_resampler, int, std::vector<cfloat>>(),
             "resampler"_a,
             "fft_size"_a,
             "weights"_a)
        .def("demodulate",
             &demodulate_windows,
             "signal"_a,
             "starts"_a,
             "step"_a,
             "dc"_a,
             "carrier"_a,
             "phases"_a);

    m.def("fit_ar_model", [](const array<cdouble>& lags, double white_floor) {
        const ar_model model = fit_ar_model(to_vector<cdouble>(lags), white_floor);
        return py::make_tuple(
            to_array(model.coefficients), model.drive_variance, to_array(model.autocorrelation));
    });
    m.def("m_sequence", [](uint32_t polynomial, uint32_t start, int count) {
        return to_array(
            kernel::m_sequence(polynomial, start, kernel::in_range("count", count, 0, 1 << 24)));
    });
    m.def("qam_map", &map_qam, "bits"_a, "bits_per_symbol"_a);
    m.def("qam_slice", &slice_qam, "symbols"_a, "bits_per_symbol"_a);
});

} // namespace
} // namespace gr::kalmanchan::python
