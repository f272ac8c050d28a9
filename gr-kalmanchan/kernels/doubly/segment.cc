#include "kernels/doubly/segment.h"

namespace gr::kalmanchan::kernel::doubly {

segment::segment(std::shared_ptr<const segment_settings> settings, iterative_receiver::history past)
    : d_settings(std::move(settings)), d_past(std::move(past))
{
}

std::shared_ptr<segment> segment::started(std::shared_ptr<const segment_settings> settings,
                                          const cfloat* received,
                                          int batches,
                                          thread_pool& pool)
{
    const int length = settings->layout.length;
    auto made = std::make_shared<segment>(std::move(settings));
    made->d_copied.assign(received, received + batches * batch_frames(length) * length);
    made->d_promised.resize(batches);
    for (auto& promised : made->d_promised)
        made->d_coming.push_back(promised.get_future());
    pool.submit([wanted = std::weak_ptr(made), batches] {
        for (int index = 0; index < batches; ++index)
            if (const auto self = wanted.lock(); !self || !self->decide_ahead(index))
                return;
    });
    return made;
}

bool segment::decide_ahead(int index)
{
    const int length = d_settings->layout.length, frames = batch_frames(length);
    try {
        decided_batch batch;
        decide(&d_copied[index * frames * length], frames, batch);
        d_promised[index].set_value(std::move(batch));
        return true;
    } catch (const std::exception&) {
        for (size_t later = index; later < d_promised.size(); ++later)
            d_promised[later].set_exception(std::current_exception());
        return false;
    }
}

void segment::next_batch(const cfloat* received, int frames, decided_batch& batch)
{
    if (d_coming.empty()) {
        decide(received, frames, batch);
        return;
    }
    std::future<decided_batch> coming = std::move(d_coming.front());
    d_coming.pop_front();
    batch = coming.get();
    require(static_cast<int>(batch.reports.size()) == frames,
            "frames that were shown ahead must come in whole batches");
}

iterative_receiver& segment::receiver()
{
    if (!d_receiver)
        d_receiver.emplace(d_settings->layout, d_settings->filter, std::move(d_past));
    return *d_receiver;
}

void segment::decide(const cfloat* received, int frames, decided_batch& batch)
{
    const frame_layout& layout = d_settings->layout;
    const size_t count = frames;
    batch.bits.resize(count * layout.bits());
    batch.symbols.resize(count * layout.symbols());
    batch.variances.resize(count * layout.symbols());
    batch.taps.resize(count * layout.length * layout.taps);
    batch.scaled.resize(count * layout.length);
    batch.sent.resize(count * receiver().sent().size());
    batch.moments.resize(count * receiver().moments().size());
    batch.reports.resize(count);
    std::transform(
        received,
        received + batch.scaled.size(),
        batch.scaled.begin(),
        [gain = d_settings->gain](cfloat sample) { return finite_or_zero(sample) * gain; });
    for (int frame = 0; frame < frames; ++frame)
        decide_frame(frame, batch);
    batch.past = past();
}

void segment::decide_frame(int frame, decided_batch& batch)
{
    const auto row = [&](auto& rows) { return &rows[rows.size() / batch.reports.size() * frame]; };
    iterative_receiver& own = receiver();
    batch.reports[frame] = own.receive(row(batch.scaled),
                                       {row(batch.bits), row(batch.symbols), row(batch.variances)},
                                       row(batch.taps));
    std::copy(own.sent().begin(), own.sent().end(), row(batch.sent));
    std::copy(own.moments().begin(), own.moments().end(), row(batch.moments));
}

} // namespace gr::kalmanchan::kernel::doubly
