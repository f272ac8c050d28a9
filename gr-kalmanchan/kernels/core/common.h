// Types and argument checks that every kernel uses.
#pragma once

#include <complex>
#include <cstddef>
#include <sstream>
#include <stdexcept>
#include <string>

namespace gr::kalmanchan::kernel {

using cfloat = std::complex<float>;
using cdouble = std::complex<double>;

constexpr double pi = 3.14159265358979323846;

/// Floats in the widest vector that we dispatch to. Arrays padded to it need no scalar tail.
constexpr int max_lanes = 16;

constexpr int round_up(int value, int multiple)
{
    return (value + multiple - 1) / multiple * multiple;
}

inline void require(bool holds, const char* message)
{
    if (!holds)
        throw std::invalid_argument(message);
}

/// Returns the value, so that a constructor can check it before sizing a member with it.
template <typename T>
T in_range(const char* name, T value, double low, double high)
{
    if (!(value >= low && value <= high)) {
        std::ostringstream message;
        message.precision(10);
        message << name << " must be from " << low << " to " << high << ", not " << value;
        throw std::invalid_argument(message.str());
    }
    return value;
}

} // namespace gr::kalmanchan::kernel
