#include "block_class.h"
#include "kernels/single_carrier/stream_equalizer.h"

#include <gnuradio/kalmanchan/kalman_equalizer.h>
#include <gnuradio/kalmanchan/single_carrier_receiver.h>

namespace gr::kalmanchan::python {
namespace {

using kernel::stream_equalizer;

struct equalized_stream {
    std::vector<cfloat> symbols, taps;
    std::vector<float> variances;
    std::vector<kernel::found_frame> frames;
};

/// `marks` are samples, in rising order.
equalized_stream equalize_whole(stream_equalizer& equalizer,
                                const cfloat* samples,
                                long count,
                                const std::vector<long>& marks,
                                bool with_taps)
{
    const size_t taps = with_taps ? equalizer.taps() : 0;
    if (with_taps)
        equalizer.keep_taps();
    equalized_stream whole;
    auto mark = marks.begin();
    for (long at = 0; !equalizer.is_finished();) {
        const int piece = std::min<long>(equalizer.room(), count - at);
        for (; mark != marks.end() && *mark < at + piece; ++mark)
            equalizer.mark(equalizer.row_of(*mark - at));
        equalizer.push(samples + at, piece);
        if ((at += piece) == count)
            equalizer.finish();

        const size_t first = whole.symbols.size(), ready = equalizer.ready();
        whole.symbols.resize(first + ready);
        whole.variances.resize(first + ready);
        whole.taps.resize((first + ready) * taps);
        equalizer.pull({whole.symbols.data() + first,
                        whole.variances.data() + first,
                        with_taps ? whole.taps.data() + first * taps : nullptr},
                       ready,
                       whole.frames);
    }
    return whole;
}

py::tuple equalize_array(stream_equalizer& equalizer,
                         const array<cfloat>& samples,
                         const std::vector<long>& marks,
                         bool with_taps)
{
    require_shape("samples", samples, {any_size});
    equalized_stream whole;
    {
        const py::gil_scoped_release others_may_run;
        whole = equalize_whole(equalizer, samples.data(), samples.size(), marks, with_taps);
    }
    py::list frames;
    for (const kernel::found_frame& frame : whole.frames)
        frames.append(py::make_tuple(frame.index, frame.snr_db, frame.omega / (2 * kernel::pi)));
    return py::make_tuple(
        to_array(whole.symbols), to_array(whole.variances), to_array(whole.taps), frames);
}

const binding single_carrier([](py::module_& m) {
    block_class<kalman_equalizer>(m, "kalman_equalizer")
        .def(py::init(&kalman_equalizer::make))
        .def("_status", &status_of<kalman_equalizer>);

    block_class<single_carrier_receiver>(m, "single_carrier_receiver")
        .def(py::init(&single_carrier_receiver::make))
        .def("_status", &status_of<single_carrier_receiver>);

    py::class_<stream_equalizer>(m, "StreamEqualizer")
        .def_static("marked", &stream_equalizer::marked)
        .def_static("searching", &stream_equalizer::searching)
        .def_property_readonly("taps", &stream_equalizer::taps)
        .def("take_warnings", &stream_equalizer::take_warnings)
        .def("equalize", &equalize_array);
});

} // namespace
} // namespace gr::kalmanchan::python
