// What every file of bindings uses. Each file adds itself to the module with a `binding`.
#pragma once

#include "kernels/core/common.h"
#include "lib/stream/fields.h"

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

template <typename T>
void read_into(const py::handle& given, T& value);

/// Arrays of any shape are flattened.
template <typename T>
void read_into(const py::handle& given, std::vector<T>& values)
{
    values = to_vector<T>(given);
}

/// Rows may differ in length.
template <typename T>
void read_into(const py::handle& given, std::vector<std::vector<T>>& rows)
{
    rows.clear();
    for (const py::handle row : given)
        rows.push_back(to_vector<T>(row));
}

template <typename T>
void read_into(const py::handle& given, std::optional<T>& value)
{
    if (!given.is_none())
        read_into(given, value.emplace());
}

template <typename T>
void read_into(const py::handle& given, T& value)
{
    if constexpr (has_fields<T>)
        each_field(value, [&](const char* name, auto& member, bool required) {
            if (required || py::hasattr(given, name))
                read_into(given.attr(name), member);
        });
    else
        value = given.cast<T>();
}

} // namespace gr::kalmanchan::python

/// A struct of fields.h is read from any object with those attributes, such as its dataclass.
template <typename T>
struct pybind11::detail::type_caster<T, std::enable_if_t<gr::kalmanchan::has_fields<T>>> {
    PYBIND11_TYPE_CASTER(T, const_name("object"));

    bool load(handle given, bool /*convert*/)
    {
        gr::kalmanchan::python::read_into(given, value);
        return true;
    }
};
