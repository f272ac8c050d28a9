#include "block_class.h"
#include "kernels/channel/fractional_delay.h"
#include "kernels/channel/profiles.h"

#include <gnuradio/kalmanchan/tapped_delay_line.h>

namespace gr::kalmanchan::python {
namespace {

const binding channel_bindings([](py::module_& m) {
    m.def("profile_names", [] {
        py::list names;
        for (const auto& profile : kernel::named_profiles(1))
            names.append(profile.name);
        return names;
    });
    m.def("named_profile", [](const std::string& name, double samp_rate) {
        const auto profile = kernel::find_profile(name, samp_rate);
        return py::make_tuple(profile.delays_s, profile.powers_db);
    });
    m.attr("delay_filter_half_length") = kernel::delay_filter_half_length;
    m.def("delay_filter", [](double delay) { return to_array(kernel::delay_filter(delay)); });

    block_class<tapped_delay_line>(m, "tapped_delay_line")
        .def(py::init(&tapped_delay_line::make),
             "samp_rate"_a,
             "path_filters"_a,
             "path_powers"_a,
             "delay"_a,
             "seed"_a,
             "tx_antennas"_a,
             "rx_antennas"_a,
             "rice_factor"_a,
             "taps_decimation"_a)
        .def("set_doppler_hz", &tapped_delay_line::set_doppler_hz, "doppler_hz"_a)
        .def("doppler_hz", &tapped_delay_line::doppler_hz)
        .def("_follow_train", &tapped_delay_line::follow_train)
        .def("_set_antenna_correlation", &tapped_delay_line::set_antenna_correlation)
        .def("set_noise_db", &tapped_delay_line::set_noise_db, "noise_db"_a)
        .def("noise_db", &tapped_delay_line::noise_db);
});

} // namespace
} // namespace gr::kalmanchan::python
