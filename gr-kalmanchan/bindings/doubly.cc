#include "kernels/doubly/detector.h"
#include "kernels/doubly/predictors.h"
#include "kernels/doubly/tracker.h"
#include "python_learner.h"

#include <gnuradio/kalmanchan/doubly_iterative_receiver.h>
#include <gnuradio/kalmanchan/doubly_subframe_smoother.h>

namespace gr::kalmanchan::python {
namespace {
namespace doubly_glue {

using namespace kernel::doubly;

/// An attribute that is an array of this shape.
template <typename T>
array<T> shaped(const py::handle& owner, const char* name, std::initializer_list<py::ssize_t> shape)
{
    auto values = owner.attr(name).cast<array<T>>();
    require_shape(name, values, shape);
    return values;
}

matrix to_matrix(const char* name, const array<cfloat>& values, int rows, int columns)
{
    require_shape(name, values, {rows, columns});
    matrix converted(rows, columns);
    for (int i = 0; i < rows; ++i)
        for (int j = 0; j < columns; ++j)
            converted[i].set(j, values.data()[i * columns + j]);
    return converted;
}

/// From Python's doubly.baselines.wiener.Recursion.
linear_predictor make_linear_predictor(const py::object& design)
{
    const auto basis = shaped<float>(design, "basis", {any_size, any_size});
    const auto step = shaped<float>(design, "step", {any_size, any_size, any_size});
    const int length = basis.shape(0), rank = basis.shape(1), states = step.shape(0);
    const int features = step.shape(1) - states, width = step.shape(2);
    const auto expected = shaped<float>(design, "expected", {rank * width, any_size});
    const int seen = kernel::in_range("the samples observed", expected.shape(1), 2, 2 * length);
    kernel::in_range("the rank", rank, 1, states);
    return linear_predictor(
        {length,
         width / 2,
         rank,
         states,
         features,
         seen / 2,
         to_vector<float>(basis),
         to_vector<float>(expected),
         to_vector<float>(shaped<float>(design, "gain", {seen, states * width})),
         to_vector<float>(shaped<float>(design, "analysis", {features, length})),
         to_vector<float>(step)});
}

int frames_in(const array<cfloat>& received, int frame_len)
{
    require_shape("received", received, {any_size, frame_len});
    return received.shape(0);
}

array<cfloat>
smooth(subframe_smoother& smoother, const array<cfloat>& received, const array<cfloat>& sent)
{
    const int length = smoother.frame_len(), frames = frames_in(received, length);
    require_shape("sent", sent, {frames, length});
    array<cfloat> taps({frames, length, smoother.taps()});
    const py::gil_scoped_release unlocked;
    for (int i = 0; i < frames; ++i)
        smoother.smooth(received.data(i), sent.data(i), taps.mutable_data(i));
    return taps;
}

/// For each frame: predicts it if asked to, then learns it if told what is `known` of it.
template <typename Predictor>
array<cfloat> run_predictor(Predictor& predictor,
                            const array<cfloat>& received,
                            const std::optional<array<cfloat>>& known,
                            bool predict)
{
    const int length = predictor.frame_len(), frames = frames_in(received, length);
    if (known)
        require_shape("known", *known, {frames, length * predictor.known_per_sample()});
    array<cfloat> taps({predict ? frames : 0, length, predictor.taps()});
    const py::gil_scoped_release unlocked;
    for (int i = 0; i < frames; ++i) {
        if (predict)
            predictor.predict(received.data(i), taps.mutable_data(i));
        if (known)
            predictor.learn(received.data(i), known->data(i));
    }
    return taps;
}

template <typename Predictor>
py::class_<Predictor> predictor_class(py::module_& m, const char* name)
{
    return py::class_<Predictor>(m, name).def(
        "run", &run_predictor<Predictor>, "received"_a, "known"_a, "predict"_a = true);
}

struct decisions {
    decisions(const frame_layout& layout, int frames)
        : bits({frames, layout.bits()}), symbols({frames, layout.symbols()}),
          variances({frames, layout.symbols()})
    {
    }
    frame_output of(int i)
    {
        return {bits.mutable_data(i), symbols.mutable_data(i), variances.mutable_data(i)};
    }

    array<uint8_t> bits;
    array<cfloat> symbols;
    array<float> variances;
};

py::tuple detect(detector& kernel,
                 const array<cfloat>& received,
                 const array<cfloat>& taps,
                 const array<float>& errors)
{
    const frame_layout& layout = kernel.layout();
    const int frames = frames_in(received, layout.length);
    require_shape("taps", taps, {frames, layout.length, layout.taps});
    require_shape("errors", errors, {frames, layout.length});
    decisions out(layout, frames);
    {
        const py::gil_scoped_release unlocked;
        for (int i = 0; i < frames; ++i)
            kernel.detect(received.data(i), taps.data(i), errors.data(i), out.of(i));
    }
    return py::make_tuple(out.bits, out.symbols, out.variances);
}

/// The last `ahead` rows are only shown.
py::tuple track_frames(tracker& kernel, const array<cfloat>& received, int ahead)
{
    const int shown = frames_in(received, kernel.layout().length);
    const int frames = shown - kernel::in_range("ahead", ahead, 0, shown);
    kernel::in_range("the number of frames", frames, 1, 1 << 16);
    const decided_batch* decided = nullptr;
    {
        const py::gil_scoped_release unlocked;
        decided = &kernel.receive(received.data(), frames, ahead);
    }
    return py::make_tuple(to_array(decided->bits).reshape({frames, -1}),
                          to_array(decided->symbols).reshape({frames, -1}),
                          to_array(decided->variances).reshape({frames, -1}),
                          to_array(decided->taps).reshape({frames, -1, kernel.layout().taps}));
}

doubly_learner learners_of(const py::function& start)
{
    return python_learners<window_statistics, doubly_model>(start);
}

array<uint8_t> encode(const array<uint8_t>& bits)
{
    require_shape("bits", bits, {any_size, any_size});
    array<uint8_t> coded({bits.shape(0), 2 * (bits.shape(1) + code_memory)});
    for (py::ssize_t i = 0; i < bits.shape(0); ++i)
        convolutional_encode(bits.data(i), bits.shape(1), coded.mutable_data(i));
    return coded;
}

const binding bindings([](py::module_& parent) {
    py::module_ m = parent.def_submodule("doubly");
    m.attr("code_memory") = code_memory;
    m.attr("max_frame_len") = max_frame_len;
    m.attr("max_taps") = max_taps;
    m.attr("most_threads") = most_threads;
    m.def("batch_frames", &batch_frames);
    m.def("encode", &encode, "bits"_a);

    py::class_<subframe_smoother>(m, "subframe_smoother")
        .def(py::init([](int frame_len,
                         const basis_model& model,
                         const std::vector<float>& amplitudes,
                         float noise_var) {
            return subframe_smoother(
                basis_of(model, amplitudes), transition_of(model), frame_len, noise_var);
        }))
        .def("smooth", &smooth, "received"_a, "sent"_a);
    predictor_class<linear_predictor>(m, "linear_predictor").def(py::init(&make_linear_predictor));
    predictor_class<kalman_predictor>(m, "kalman_predictor")
        .def(py::init([](const basis_model& model,
                         const py::object& amplitudes,
                         float noise_var,
                         const array<cfloat>& whitener,
                         const array<cfloat>& pilot_rows) {
            const tap_basis basis = basis_of(model, to_vector<float>(amplitudes));
            const int rows = whitener.shape(0);
            return kalman_predictor(basis,
                                    transition_of(model),
                                    noise_var,
                                    rows,
                                    to_matrix("whitener", whitener, rows, rows),
                                    to_matrix("pilot_rows", pilot_rows, rows, basis.states()));
        }));
    predictor_class<wiener_predictor>(m, "wiener_predictor")
        .def(py::init([](const py::object& pilots,
                         const py::object& tap_powers,
                         const array<double>& correlation,
                         const array<cdouble>& clutter) {
            require_shape("clutter", clutter, {correlation.size(), correlation.size()});
            return wiener_predictor(to_vector<cdouble>(pilots),
                                    to_vector<double>(tap_powers),
                                    to_vector<double>(correlation),
                                    clutter.data());
        }));

    py::class_<detector>(m, "detector")
        .def(py::init([](const doubly_frame& frame, int passes, float noise_var) {
            return detector(layout_of(frame), passes, noise_var);
        }))
        .def("detect", &detect, "received"_a, "taps"_a, "errors"_a);
    py::class_<tracker>(m, "tracker")
        .def(py::init([](const doubly_frame& frame, const py::function& start, int threads) {
                 return std::make_unique<tracker>(frame, learners_of(start), threads);
             }),
             "frame"_a,
             "start_learner"_a,
             "threads"_a = 1)
        .def("receive", &track_frames, "received"_a, "ahead"_a = 0)
        .def("restart", &tracker::restart)
        .def("frames_ahead", &tracker::frames_ahead);

    block_class<doubly_subframe_smoother>(m, "smoother_block")
        .def(py::init(&doubly_subframe_smoother::make))
        .def("_raise_error", &raise_error_of<doubly_subframe_smoother>);
    block_class<doubly_iterative_receiver>(m, "iterative_receiver")
        .def(py::init([](double samp_rate,
                         const doubly_frame& frame,
                         const py::function& start,
                         int threads) {
            return doubly_iterative_receiver::make(samp_rate, frame, learners_of(start), threads);
        }))
        .def("_status", &status_of<doubly_iterative_receiver>)
        .def("_raise_error", &raise_error_of<doubly_iterative_receiver>);
});

} // namespace doubly_glue
} // namespace
} // namespace gr::kalmanchan::python
