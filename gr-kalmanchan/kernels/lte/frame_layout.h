// What each resource element of a frame carries.
#pragma once

#include "kernels/lte/cell.h"

#include <cstdint>
#include <vector>

namespace gr::kalmanchan::kernel::lte {

/// `payload` is everything that the standard leaves to the control and shared channels.
enum class role : uint8_t { payload, pbch, sync, pilot, empty };

class frame_layout
{
public:
    frame_layout();
    void set_cell(const cell& served);

    const role* symbol(int in_frame) const { return &d_roles[in_frame * d_subcarriers]; }

private:
    int d_subcarriers = 0;
    std::vector<role> d_roles;
};

} // namespace gr::kalmanchan::kernel::lte
