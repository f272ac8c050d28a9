#include "kernels/cdma2000/axis_prior.h"
#include "kernels/cdma2000/pilots.h"
#include "kernels/cdma2000/sounding.h"
#include "kernels/cdma2000/spreading.h"
#include "kernels/cdma2000/surprise.h"
#include "kernels/modem/qam.h"
#include "python_learner.h"
#include "python_tap_learner.h"

#include <gnuradio/kalmanchan/cdma2000_kalman_equalizer.h>

namespace gr::kalmanchan::python {
namespace {

namespace cdma = kernel::cdma2000;

int whole_groups(const char* name, py::ssize_t count, int group)
{
    if (count % group || count > 1 << 27)
        throw std::invalid_argument(std::string("the length of ") + name +
                                    " must be a multiple of " + std::to_string(group));
    return count / group;
}

/// An array that the caller keeps for results, so that a block need not allocate one for each
/// batch.
template <typename T>
using room = std::optional<py::array_t<T, py::array::c_style>>;

template <typename T>
array<T> results_in(const room<T>& given, std::initializer_list<py::ssize_t> shape)
{
    if (!given)
        return array<T>(shape);
    require_shape("out", *given, shape);
    return *given;
}

/// [chip][tx] to [tx][symbol][code] and [tx][symbol].
py::tuple despread_antennas(const array<cfloat>& chips,
                            const array<float>& variances,
                            const array<cfloat>& scrambler,
                            const room<cfloat>& out)
{
    require_shape("chips", chips, {scrambler.size(), any_size});
    require_shape("variances", variances, {chips.shape(0), chips.shape(1)});
    const int count = whole_groups("chips", chips.shape(0), cdma::spreading_factor);
    const int tx = kernel::in_range("tx_antennas", chips.shape(1), 1, 8);
    array<cfloat> symbols = results_in(out, {tx, count, cdma::data_codes});
    array<float> errors({tx, count});
    {
        const py::gil_scoped_release unlocked;
        for (int t = 0; t < tx && count; ++t)
            cdma::despread({chips.data() + t, variances.data() + t, tx, 1.0F / tx},
                           scrambler.data(),
                           count,
                           symbols.mutable_data(t),
                           errors.mutable_data(t));
    }
    return py::make_tuple(symbols, errors);
}

int symbol_count(const array<cfloat>& symbols, const char* name, const array<float>& per_symbol)
{
    require_shape("symbols", symbols, {any_size, cdma::data_codes});
    require_shape(name, per_symbol, {symbols.shape(0)});
    return kernel::in_range("the number of symbols", symbols.shape(0), 0, 1 << 22);
}

array<cfloat> spread_symbols(const array<cfloat>& symbols,
                             const array<float>& pilot_signs,
                             const array<cfloat>& scrambler)
{
    const int count = symbol_count(symbols, "pilot_signs", pilot_signs);
    require_shape("scrambler", scrambler, {count * cdma::spreading_factor});
    array<cfloat> chips(scrambler.size());
    const py::gil_scoped_release unlocked;
    cdma::spread(symbols.data(), pilot_signs.data(), scrambler.data(), count, chips.mutable_data());
    return chips;
}

/// The priors are [field of axis_priors][axis]. Gives the posterior means [symbol][axis], the share
/// of the noise that they leave, and the log-likelihoods [axis].
py::tuple
soften_axes(const array<float>& axes, const array<float>& variances, const array<float>& priors)
{
    require_shape("axes", axes, {any_size, cdma::code_axes});
    require_shape("variances", variances, {axes.shape(0)});
    require_shape("priors", priors, {5, cdma::code_axes});
    const int count = kernel::in_range("the number of symbols", axes.shape(0), 0, 1 << 22);
    cdma::axis_priors given;
    int row = 0;
    for (auto* field : {&given.inner,
                        &given.outer,
                        &given.outer_share,
                        &given.gaussian_power,
                        &given.noise_scale})
        std::copy_n(priors.data(row++), cdma::code_axes, field->begin());
    const auto fits = cdma::log_likelihoods(given, axes.data(), variances.data(), count, 1);
    array<float> means({count, cdma::code_axes}, axes.data());
    const float left = cdma::posterior_means(given, means.mutable_data(), variances.data(), count);
    return py::make_tuple(means, left, array<float>(fits.size(), fits.data()));
}

array<float> soft_symbol_bits(const array<cfloat>& symbols,
                              const array<float>& variances,
                              int codes,
                              int bits,
                              const room<float>& out)
{
    const int count = symbol_count(symbols, "variances", variances);
    array<float> ratios =
        results_in(out, {count, kernel::in_range("bits of a symbol", codes * bits, 1, 100)});
    cdma::soft_bits(symbols.data(), variances.data(), count, codes, bits, ratios.mutable_data());
    return ratios;
}

array<uint8_t>
hard_symbol_bits(const array<cfloat>& symbols, int codes, int bits, const room<uint8_t>& out)
{
    require_shape("symbols", symbols, {any_size, cdma::data_codes});
    const int row =
        cdma::checked_bits(bits) * kernel::in_range("codes", codes, 1, cdma::data_codes);
    const py::ssize_t count = symbols.shape(0);
    array<uint8_t> decisions = results_in(out, {count, row});
    const cfloat* from = symbols.data();
    uint8_t* to = decisions.mutable_data();
    const py::gil_scoped_release unlocked;
    for (py::ssize_t n = 0; n < count; ++n)
        kernel::qam_slice(from + n * cdma::data_codes, codes, bits, to + n * row);
    return decisions;
}

array<cfloat> correlate_pilot(const array<cfloat>& samples, const array<cfloat>& pilot)
{
    const int steps = whole_groups("pilot", pilot.size(), cdma::step_chips);
    require_shape("samples", samples, {pilot.size() + cdma::search_taps});
    array<cfloat> sums({steps, cdma::search_taps});
    const py::gil_scoped_release unlocked;
    cdma::correlate(samples.data(), pilot.data(), steps, sums.mutable_data());
    return sums;
}

/// In place, on one antenna's samples. chips is [tx][chip], and taps [channel][rx][tx][tap].
void cancel_chips(const array<cfloat>& chips,
                  const array<cfloat>& taps,
                  int antenna,
                  py::array_t<cfloat, py::array::c_style> samples)
{
    const int steps = whole_groups("samples", samples.size(), cdma::step_chips);
    require_shape("chips", chips, {any_size, samples.size()});
    require_shape(
        "taps", taps, {samples.size() / cdma::held_chips, any_size, chips.shape(0), any_size});
    const py::ssize_t stride = taps.shape(1) * taps.shape(2) * taps.shape(3);
    cfloat* residual = samples.mutable_data();
    const py::gil_scoped_release unlocked;
    for (int t = 0; t < chips.shape(0); ++t)
        cdma::cancel(
            chips.data(t), taps.data(0, antenna, t), taps.shape(3), stride, steps, residual);
}

bool surprises(const array<cfloat>& measured,
               const array<float>& variances,
               const array<double>& powers)
{
    require_shape("measured", measured, {any_size, powers.size()});
    require_shape("variances", variances, {measured.shape(0), powers.size()});
    const int steps = kernel::in_range("the number of steps", measured.shape(0), 0, 1 << 22);
    return cdma::is_surprising(measured.data(), variances.data(), steps, to_vector<double>(powers));
}

cdma2000_kalman_equalizer::sptr make_cdma2000_equalizer(int bits_per_symbol,
                                                        int tx_antennas,
                                                        int rx_antennas,
                                                        int lag,
                                                        std::pair<int, int> schedule,
                                                        int passes,
                                                        const py::function& start_learner)
{
    return cdma2000_kalman_equalizer::make(
        {bits_per_symbol, tx_antennas, rx_antennas, lag, {schedule.first, schedule.second}, passes},
        [start = share(start_learner), caller = std::make_shared<python_caller>()] {
            return std::make_unique<python_tap_learner>(start, caller);
        });
}

const binding cdma2000_kernels([](py::module_& parent) {
    auto m = parent.def_submodule("cdma2000");
    m.attr("spreading_factor") = cdma::spreading_factor;
    m.attr("data_codes") = cdma::data_codes;
    m.attr("pilot_share") = cdma::pilot_share;
    m.attr("search_taps") = cdma::search_taps;
    m.attr("step_chips") = cdma::step_chips;
    m.attr("early_taps") = cdma::early_taps;
    m.attr("chip_rate") = cdma::chip_rate;
    m.attr("pn_period") = cdma::pn_period;
    m.attr("max_antennas") = cdma::max_antennas;
    m.def("short_pn", [] { return to_array(cdma::short_pn()); });
    m.def("pilot_sign", &cdma::pilot_sign);
    block_class<cdma2000_kalman_equalizer>(m, "kalman_equalizer")
        .def(py::init(&make_cdma2000_equalizer))
        .def("_status", &status_of<cdma2000_kalman_equalizer>)
        .def("_raise_error", &raise_error_of<cdma2000_kalman_equalizer>);
    m.def("despread",
          &despread_antennas,
          "chips"_a,
          "variances"_a,
          "scrambler"_a,
          "out"_a.noconvert() = py::none());
    m.def("spread", &spread_symbols);
    m.def("soften", &soften_axes);
    m.def("soft_bits",
          &soft_symbol_bits,
          "symbols"_a,
          "variances"_a,
          "codes"_a,
          "bits"_a,
          "out"_a.noconvert() = py::none());
    m.def("hard_bits",
          &hard_symbol_bits,
          "symbols"_a,
          "codes"_a,
          "bits"_a,
          "out"_a.noconvert() = py::none());
    m.def("is_surprising", &surprises);
    m.def("correlate", &correlate_pilot);
    m.def("cancel", &cancel_chips, "chips"_a, "taps"_a, "antenna"_a, "samples"_a.noconvert());
});

} // namespace
} // namespace gr::kalmanchan::python
