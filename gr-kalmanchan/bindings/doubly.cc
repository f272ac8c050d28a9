#include "binding.h"
#include "kernels/doubly/detector.h"
#include "kernels/doubly/iterative_receiver.h"
#include "kernels/doubly/predictors.h"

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

/// From Python's doubly.frames.Frame.
frame_layout to_layout(const py::handle& frame)
{
    return {frame.attr("length").cast<int>(),
            frame.attr("channel_len").cast<int>(),
            frame.attr("fft_len").cast<int>(),
            frame.attr("first_tone").cast<int>(),
            to_vector<cfloat>(frame.attr("pilot_slots")),
            to_vector<int>(frame.attr("data_slots")),
            to_vector<int>(frame.attr("interleaver"))};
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

/// From Python's doubly.learner.ReceiverModel.
iterative_receiver::model to_receiver_model(const py::handle& model)
{
    const auto window = model.attr("window").cast<basis_model>();
    return {basis_of(window, to_vector<float>(model.attr("amplitudes"))),
            model.attr("pass_rank").cast<int>(),
            transition_of(model.attr("first_window").cast<basis_model>()),
            transition_of(window),
            model.attr("noise_var").cast<float>()};
}

/// From Python's doubly.wiener.Recursion.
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

/// The last result holds each frame's misfit, doubt, passes and lock.
py::tuple receive(iterative_receiver& kernel, const array<cfloat>& received)
{
    const frame_layout& layout = kernel.layout();
    const int frames = frames_in(received, layout.length);
    decisions out(layout, frames);
    array<cfloat> taps({frames, layout.length, layout.taps});
    array<float> reports({frames, 4});
    {
        const py::gil_scoped_release unlocked;
        for (int i = 0; i < frames; ++i) {
            const auto found = kernel.receive(received.data(i), out.of(i), taps.mutable_data(i));
            const auto row = {found.misfit, found.doubt, found.passes, found.locked};
            std::copy(row.begin(), row.end(), reports.mutable_data(i));
        }
    }
    return py::make_tuple(out.bits, out.symbols, out.variances, taps, reports);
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
    m.def("encode", &encode, "bits"_a);

    py::class_<subframe_smoother>(m, "subframe_smoother")
        .def(py::init([](const basis_model& model,
                         const py::object& amplitudes,
                         int frame_len,
                         float noise_var) {
            const tap_basis basis = basis_of(model, to_vector<float>(amplitudes));
            return subframe_smoother(basis, transition_of(model), frame_len, noise_var);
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
        .def(py::init([](const py::object& frame, int passes, float noise_var) {
            return detector(to_layout(frame), passes, noise_var);
        }))
        .def("detect", &detect, "received"_a, "taps"_a, "errors"_a);
    py::class_<iterative_receiver>(m, "iterative_receiver")
        .def(py::init([](const py::object& frame, const py::object& model) {
            return iterative_receiver(to_layout(frame), to_receiver_model(model));
        }))
        .def("set_model",
             [](iterative_receiver& kernel, const py::object& model) {
                 kernel.set_model(to_receiver_model(model));
             })
        .def("receive", &receive, "received"_a)
        .def("take_moments",
             [](iterative_receiver& kernel) { return to_array(kernel.take_moments()); });
});

} // namespace doubly_glue
} // namespace
} // namespace gr::kalmanchan::python
