// Large arrays that are lent out, and used again once they have come back.
#pragma once

#include "kernels/core/common.h"

#include <memory>
#include <vector>

namespace gr::kalmanchan::kernel::lte {

using shared_buffer = std::shared_ptr<std::vector<cfloat>>;

/// Fresh memory costs more than filling it, since the system must map and clear its pages.
class shared_buffers
{
public:
    /// It remembers the last `most` that it made.
    explicit shared_buffers(size_t most) : d_most(most) {}

    /// One that nothing else holds, with whatever was left in it.
    shared_buffer take()
    {
        for (const shared_buffer& buffer : d_made)
            if (buffer.use_count() == 1)
                return buffer;
        if (d_made.size() == d_most)
            d_made.erase(d_made.begin());
        return d_made.emplace_back(std::make_shared<std::vector<cfloat>>());
    }

    void clear() { d_made.clear(); }

private:
    size_t d_most;
    std::vector<shared_buffer> d_made;
};

} // namespace gr::kalmanchan::kernel::lte
