// What every file of bindings uses. Each file adds itself to the module with a `binding`.
#pragma once

#include "kernels/tracking/ar_bank.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <initializer_list>
#include <string>
#include <vector>

namespace gr::kalmanchan::python {

namespace py = pybind11;
using namespace pybind11::literals;
using kernel::cdouble;
using kernel::cfloat;

/// A static instance registers a function that the module's initialisation calls.
struct binding {
    using function = void (*)(py::module_&);
    explicit binding(function bind) { all().push_back(bind); }
    static std::vector<function>& all()
    {
        static std::vector<function> functions;
        return functions;
    }
};

/// A contiguous array; arguments of another type or layout are converted.
template <typename T>
using array = py::array_t<T, py::array::c_style | py::array::forcecast>;

constexpr py::ssize_t any_size = -1;

inline void
require_shape(const char* name, const py::array& given, std::initializer_list<py::ssize_t> shape)
{
    bool fits = given.ndim() == static_cast<py::ssize_t>(shape.size());
    std::string wanted;
    int axis = 0;
    for (const py::ssize_t size : shape) {
        fits = fits && (size == any_size || size == given.shape(axis));
        wanted += (axis++ ? ", " : "") + (size == any_size ? "any" : std::to_string(size));
    }
    if (!fits)
        throw std::invalid_argument(std::string(name) + " must have the shape (" + wanted +
                                    "), not " + std::string(py::str(given.attr("shape"))));
}

template <typename T>
std::vector<T> to_vector(const py::handle& values)
{
    const auto converted = values.cast<array<T>>();
    return {converted.data(), converted.data() + converted.size()};
}

template <typename T>
array<T> to_array(const std::vector<T>& values)
{
    return array<T>(values.size(), values.data());
}

/// From Python's adapt.ArModel.
inline kernel::ar_model to_ar_model(const py::handle& model)
{
    return {to_vector<cdouble>(model.attr("coefficients")),
            model.attr("drive_variance").cast<double>(),
            to_vector<cdouble>(model.attr("autocorrelation"))};
}

} // namespace gr::kalmanchan::python
