// Medians. Both reorder the values, which must not be NaN, and give 0 for none.
#pragma once

#include <algorithm>
#include <vector>

namespace gr::kalmanchan::kernel {

/// Of an even number of values, the higher of the middle two.
template <typename T>
T upper_median(std::vector<T>& values)
{
    if (values.empty())
        return 0;
    const auto middle = values.begin() + values.size() / 2;
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
}

template <typename T>
T median(std::vector<T>& values)
{
    const T upper = upper_median(values);
    if (values.empty() || values.size() % 2)
        return upper;
    return (*std::max_element(values.begin(), values.begin() + values.size() / 2) + upper) / 2;
}

} // namespace gr::kalmanchan::kernel
