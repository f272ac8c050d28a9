// Plain structs to and from the dictionaries of tags and messages.
#pragma once

#include "lib/stream/fields.h"

#include <pmt/pmt.h>

#include <stdexcept>
#include <string>

namespace gr::kalmanchan {

inline pmt::pmt_t field(const pmt::pmt_t& dictionary, const std::string& key)
{
    pmt::pmt_t value = pmt::dict_ref(dictionary, pmt::mp(key), pmt::PMT_NIL);
    if (pmt::is_null(value))
        throw std::invalid_argument("a tag lacks the field " + key);
    return value;
}

template <typename T>
T from_pmt(const pmt::pmt_t& value)
{
    if constexpr (std::is_same_v<T, bool>) {
        return pmt::to_bool(value);
    } else if constexpr (std::is_integral_v<T>) {
        return pmt::to_long(value);
    } else if constexpr (std::is_floating_point_v<T>) {
        return pmt::to_double(value);
    } else if constexpr (std::is_same_v<T, std::vector<int>>) {
        return pmt::s32vector_elements(value);
    } else if constexpr (std::is_same_v<T, std::vector<float>>) {
        return pmt::f32vector_elements(value);
    } else if constexpr (std::is_same_v<T, std::vector<double>>) {
        return pmt::f64vector_elements(value);
    } else if constexpr (std::is_same_v<T, std::vector<kernel::cfloat>>) {
        return pmt::c32vector_elements(value);
    } else if constexpr (std::is_same_v<T, std::vector<kernel::cdouble>>) {
        return pmt::c64vector_elements(value);
    } else {
        static_assert(has_fields<T>);
        T read{};
        each_field(read, [&](const char* name, auto& member, bool required) {
            if (required || pmt::dict_has_key(value, pmt::mp(name)))
                member = from_pmt<std::decay_t<decltype(member)>>(field(value, name));
        });
        return read;
    }
}

template <typename T>
pmt::pmt_t as_pmt(const T& value);

template <typename T>
pmt::pmt_t with_entry(const pmt::pmt_t& dictionary, const std::string& key, const T& value)
{
    return pmt::dict_add(dictionary, pmt::mp(key), as_pmt(value));
}

template <typename T>
pmt::pmt_t
with_entry(const pmt::pmt_t& dictionary, const std::string& key, const std::optional<T>& value)
{
    return value ? with_entry(dictionary, key, *value) : dictionary;
}

template <typename T>
pmt::pmt_t as_pmt(const T& value)
{
    if constexpr (std::is_same_v<T, pmt::pmt_t>) {
        return value;
    } else if constexpr (std::is_same_v<T, bool>) {
        return pmt::from_bool(value);
    } else if constexpr (std::is_integral_v<T>) {
        return pmt::from_long(value);
    } else if constexpr (std::is_floating_point_v<T>) {
        return pmt::from_double(value);
    } else if constexpr (std::is_same_v<T, std::string>) {
        return pmt::mp(value);
    } else if constexpr (std::is_same_v<T, std::vector<double>>) {
        return pmt::init_f64vector(value.size(), value);
    } else if constexpr (std::is_same_v<T, std::vector<kernel::cdouble>>) {
        return pmt::init_c64vector(value.size(), value);
    } else {
        static_assert(has_fields<T>);
        pmt::pmt_t dictionary = pmt::make_dict();
        each_field(value, [&](const char* name, const auto& member, bool /*required*/) {
            dictionary = with_entry(dictionary, name, member);
        });
        return dictionary;
    }
}

} // namespace gr::kalmanchan
