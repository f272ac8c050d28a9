#include "kernels/doubly/frame_layout.h"

#include <algorithm>
#include <functional>

namespace gr::kalmanchan::kernel::doubly {

frame_layout layout_of(const doubly_frame& frame)
{
    in_range("the frame's length", frame.length, 8, max_frame_len);
    in_range("the frame's channel_len", frame.channel_len, 1, std::min(max_taps, frame.length));
    in_range("the frame's fft_len", frame.fft_len, 0, frame.length - frame.channel_len + 1);
    const int slots = frame.fft_len ? frame.fft_len : frame.length;
    in_range("the frame's first_tone", frame.first_tone, 0, slots - 1);
    require(static_cast<int>(frame.pilot_slots.size()) == slots,
            "pilot_slots must have a value for each sample, or for each tone");
    const std::vector<int>& data = frame.data_slots;
    require(!data.empty() && data.front() >= 0 && data.back() < slots &&
                std::adjacent_find(data.begin(), data.end(), std::greater_equal()) == data.end(),
            "data_slots must be slots of the frame, in ascending order");

    frame_layout layout{frame.length,
                        frame.channel_len,
                        frame.fft_len,
                        frame.first_tone,
                        frame.pilot_slots,
                        data,
                        frame.interleaver};
    std::vector<int> places = frame.interleaver;
    std::sort(places.begin(), places.end());
    require(places.empty() || (places.size() == 2 * data.size() && places.front() == 0 &&
                               places.back() == 2 * layout.symbols() - 1 &&
                               std::adjacent_find(places.begin(), places.end()) == places.end()),
            "the interleaver must name each coded bit once");
    in_range("the payload bits of a frame", layout.bits(), 1, 2 * max_frame_len);
    require(frame.scrambling.empty() || static_cast<int>(frame.scrambling.size()) == layout.bits(),
            "scrambling must have a bit for each of the payload's");
    return layout;
}

int batch_frames(int frame_len)
{
    // 32 of the thesis's frames; but enough for a median over frames that outvotes a bad one.
    constexpr int usual_samples = 2560, least_frames = 8;
    return std::max(usual_samples / frame_len, least_frames);
}

} // namespace gr::kalmanchan::kernel::doubly
