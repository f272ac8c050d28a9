#include "kernels/doubly/segmented_receiver.h"

namespace gr::kalmanchan::kernel::doubly {

namespace {

/// Two receivers agree when their taps differ by this share of the noise, or of the prediction's
/// error if that is less. The next frame then loses at most 0.2 dB, and those after it far less.
constexpr float agreement = 0.05F;
/// In slow fading or with no lock, agreement comes late. Then cuts cost more than they are worth,
/// and rest for so many batches.
constexpr double longest_seam_share = 0.5, seams_remembered = 3;
constexpr int rest_batches = 64;
/// Beyond one for each thread, so that none is idle while a seam is closed or a learner is called.
constexpr int spare_segments = 2;
/// 256 MB of results, which only the longest frames with the longest channels reach.
constexpr int most_taps_ahead = 1 << 25;

} // namespace

int segmented_receiver::batches_ahead(const frame_layout& layout, int threads)
{
    const int batch_taps = batch_frames(layout.length) * layout.length * layout.taps;
    const int useful = (threads + spare_segments + 1) * segment_batches - 1;
    return threads > 1 ? std::min(useful, most_taps_ahead / batch_taps) : 0;
}

segmented_receiver::segmented_receiver(const segment_settings& settings, thread_pool& pool)
    : d_settings(std::make_shared<segment_settings>(settings)), d_pool(pool),
      d_current(std::make_shared<segment>(d_settings))
{
}

void segmented_receiver::set_filter(const iterative_receiver::model& filter)
{
    d_settings = std::make_shared<segment_settings>(
        segment_settings{d_settings->layout, filter, d_settings->gain});
    d_current = std::make_shared<segment>(d_settings, d_batch.past);
    d_filter_since = d_batches;
    drop_work_ahead();
}

void segmented_receiver::restart()
{
    d_current = std::make_shared<segment>(d_settings);
    drop_work_ahead();
}

bool segmented_receiver::is_cut(long batch) const
{
    return batch % segment_batches == 0 && batch >= d_no_cut_before;
}

decided_batch& segmented_receiver::receive(const cfloat* received, int frames, int ahead)
{
    if (frames == batch_frames(d_settings->layout.length))
        start_segments(received, ahead / frames);
    if (is_cut(d_batches))
        cross_cut(received, frames);
    else
        d_current->next_batch(received, frames, d_batch);
    ++d_batches;
    return d_batch;
}

void segmented_receiver::start_segments(const cfloat* received, int whole_batches)
{
    const int length = d_settings->layout.length, batch_len = batch_frames(length) * length;
    // A new filter or a rest wastes the work ahead. In slow fading both come often, so the work
    // reaches only as far as this filter has already lasted, and waits for a seam that is short.
    if (d_seam_share > longest_seam_share)
        return;
    const long lasted = d_batches - d_filter_since;
    const long reach =
        std::min<long>({whole_batches, batches_ahead(d_settings->layout, d_pool.size()), lasted});
    for (int from = 1; from + segment_batches <= reach + 1; ++from)
        if (const long first = d_batches + from; is_cut(first) && !d_started.count(first))
            d_started.emplace(
                first,
                segment::started(d_settings, received + from * batch_len, segment_batches, d_pool));
}

void segmented_receiver::cross_cut(const cfloat* received, int frames)
{
    const auto started = d_started.extract(d_batches);
    auto next = started ? started.mapped() : std::make_shared<segment>(d_settings);
    next->next_batch(received, frames, d_batch);
    int twice = 0;
    bool agreed = false;
    while (twice < frames && !agreed)
        agreed = redo(twice++);
    if (agreed)
        d_current = std::move(next);
    else
        d_batch.past = d_current->past();
    d_seam_share += (static_cast<double>(twice) / frames - d_seam_share) / seams_remembered;
    if (d_seam_share > longest_seam_share) {
        d_no_cut_before = d_batches + rest_batches;
        drop_work_ahead();
    }
}

bool segmented_receiver::redo(int frame)
{
    // Only the last window bears on the frames to come.
    const frame_layout& layout = d_settings->layout;
    const int window = d_settings->filter.basis.length, count = window * layout.taps;
    const cfloat* taps = d_batch.taps.data() + ((frame + 1) * layout.length * layout.taps - count);
    d_new_taps.assign(taps, taps + count);
    d_current->decide_frame(frame, d_batch);
    float difference = 0;
    for (int i = 0; i < count; ++i)
        difference += power(taps[i] - d_new_taps[i]);
    const float error =
        std::min(d_batch.reports[frame].prediction_error, d_settings->filter.noise_var);
    return difference <= agreement * error * window;
}

} // namespace gr::kalmanchan::kernel::doubly
