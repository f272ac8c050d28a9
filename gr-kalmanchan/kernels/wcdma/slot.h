// The sizes of a WCDMA slot (TS 25.211).
#pragma once

namespace gr::kalmanchan::kernel::wcdma {

constexpr int slot_chips = 2560;
constexpr int frame_slots = 15;
constexpr int frame_chips = frame_slots * slot_chips;

constexpr int max_taps = 128;

} // namespace gr::kalmanchan::kernel::wcdma
