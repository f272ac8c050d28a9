#include "kernels/single_carrier/stream_equalizer.h"

#include "kernels/core/flush_to_zero.h"

#include <cmath>
#include <utility>

namespace gr::kalmanchan::kernel {

namespace {
constexpr int shortest_window = 8, longest_window = 64;
// Under 11 symbols a search for four paths has too few rows left to tell a preamble from noise.
constexpr int shortest_training = 8, shortest_preamble = 11, longest_preamble = 4096;
constexpr int searched_play = 2;         // symbols: the paths' centre moves so far by fading alone
constexpr double rare_false_frame = 1e5; // symbols apart
constexpr int most_frames = 2048;

void check_preamble(const frame_plan& plan)
{
    in_range("the length of preamble", plan.preamble_length(), shortest_preamble, longest_preamble);
    double power = 0;
    for (int n = 0; n < plan.word_length(); ++n)
        power += std::norm(plan.word()[n]) / plan.word_length();
    require(power > 0.1 && power < 10, "preamble must be at the scale of the constellation");
    require(plan.has_distinct_word(),
            "preamble repeats after four symbols or fewer, so it does not show where a frame "
            "starts; add the sync word that follows it");
}

void check_options(const single_carrier_options& options, int preamble_length)
{
    in_range("span", options.span, shortest_window, longest_window);
    in_range("max_offset", options.max_offset, 0, 0.25);
    in_range("header_length", options.header_length, 0, 1 << 20);
    require(options.header_constellation.empty() == (options.header_length == 0),
            "header_constellation and header_length go together");
    if (options.header_length)
        in_range("the number of points in header_constellation",
                 options.header_constellation.size(),
                 2,
                 4096);
    require(preamble_length || !(options.header_length || options.frame_length),
            "header_length and frame_length need a preamble");
    if (options.frame_length)
        in_range(
            "frame_length", options.frame_length, preamble_length + options.header_length, 1 << 30);
}
} // namespace

stream_equalizer stream_equalizer::marked(int num_taps,
                                          int sps,
                                          const std::vector<cfloat>& constellation,
                                          const std::vector<cfloat>& training)
{
    in_range("num_taps", num_taps, 1, longest_window * in_range("sps", sps, 1, most_phases));
    if (!training.empty())
        in_range("the length of training_sequence", training.size(), shortest_training, 1 << 20);
    // The channel spans fewer samples than num_taps.
    const int length = std::max((num_taps - 1 + sps - 1) / sps, shortest_window);
    const frame_plan plan(constellation, training);
    const finder_settings finding{sps, length, 2 * pi * single_carrier_options().max_offset};
    return {static_cast<double>(sps),
            num_taps,
            plan,
            {sps, length, length, true},
            (training.empty() ? make_blind_finder : make_marked_finder)(plan, finding)};
}

stream_equalizer stream_equalizer::searching(double sps,
                                             const std::vector<cfloat>& constellation,
                                             const std::vector<cfloat>& preamble,
                                             const single_carrier_options& options)
{
    const int phases = in_range("sps", sps, 1, 256) == 1 ? 1 : 2;
    check_options(options, static_cast<int>(preamble.size()));
    const frame_plan plan(
        constellation, preamble, options.header_constellation, options.header_length);
    if (preamble.empty())
        // Offsets that differ by a turn of the constellation's symmetry look the same.
        in_range("without a preamble, max_offset",
                 options.max_offset,
                 0,
                 std::max(0.5 / plan.symmetry(), single_carrier_options().max_offset));
    else
        check_preamble(plan);
    const finder_settings finding{
        phases, options.span, 2 * pi * options.max_offset, options.frame_length};
    stream_equalizer made{
        sps,
        phases * options.span,
        plan,
        {phases, options.span, searched_play, false},
        (preamble.empty() ? make_blind_finder : make_searching_finder)(plan, finding)};
    const double apart = std::pow(plan.payload().points.size(), plan.word_length());
    if (!preamble.empty() && plan.preamble_is_payload() && apart < rare_false_frame &&
        !options.frame_length)
        made.d_warnings.push_back(
            "preamble is so short that random data spell it once in " +
            std::to_string(std::lround(apart)) +
            " symbols, and that is tagged too; give frame_length, or send a longer one");
    return made;
}

stream_equalizer::stream_equalizer(double sps,
                                   int taps,
                                   const frame_plan& plan,
                                   const symbol_stream::settings& settings,
                                   std::unique_ptr<frame_finder> finder)
    : d_sps(sps), d_taps(taps), d_finder(std::move(finder)),
      d_stream(plan, settings, d_finder->reach())
{
    if (sps != settings.phases)
        d_converter.emplace(sps);
    d_frames.reserve(most_frames);
}

int stream_equalizer::room()
{
    if (!d_converter)
        return d_stream.room();
    convert(false);
    return d_converter->room();
}

void stream_equalizer::push(const cfloat* samples, int count)
{
    d_pushed += count;
    if (d_converter) {
        d_converter->push(samples, count);
        convert(false);
    } else {
        d_stream.push(samples, count);
        advance();
    }
}

/// Returns whether the converter has given all that it can.
bool stream_equalizer::convert(bool ended)
{
    cfloat piece[rate_converter::piece];
    while (d_stream.room() >= rate_converter::piece) {
        const int count = d_converter->pull(piece, ended);
        if (count == 0)
            return true;
        d_stream.push(piece, count);
        advance();
    }
    return false;
}

void stream_equalizer::finish()
{
    if (is_finished() || (d_converter && !convert(true)))
        return;
    d_stream.finish();
    advance();
}

void stream_equalizer::advance()
{
    [[maybe_unused]] const flush_to_zero no_denormals;
    while (d_stream.settled() < d_stream.end() || !d_stream.has_ended()) {
        const size_t frames = d_frames.size();
        const bool attended = d_finder->attend(d_stream, d_frames);
        d_status.frames += static_cast<long>(d_frames.size() - frames);
        if (d_frames.size() > frames) // it may be too weak for a lock
            d_status.snr_db = d_frames.back().snr_db;
        if (!attended)
            return;
        d_stream.settle(d_finder->first_open(d_stream));
        if (!d_stream.step())
            return;
        if (d_stream.is_within_input())
            renew_status();
    }
}

void stream_equalizer::renew_status()
{
    const decision_loop& loop = d_stream.loop();
    d_status.locked = d_stream.is_locked();
    d_is_out_of_range =
        d_is_out_of_range || d_finder->is_out_of_range() || d_stream.is_on_an_alias();
    if (!d_status.locked)
        return;
    d_has_found = true;
    d_status.snr_db = loop.snr_db();
    d_status.doppler = loop.doppler();
    d_status.offset = loop.omega() / (2 * pi);
    d_status.walk_deg = loop.walk_deg();
}

void stream_equalizer::pull(const symbol_outputs& outputs,
                            int count,
                            std::vector<found_frame>& frames)
{
    d_stream.pull(outputs, count);
    const auto later =
        std::find_if(d_frames.begin(), d_frames.end(), [&](const found_frame& frame) {
            return frame.index >= pulled();
        });
    frames.insert(frames.end(), d_frames.begin(), later);
    d_frames.erase(d_frames.begin(), later);
}

std::vector<std::string> stream_equalizer::take_warnings(bool has_waited)
{
    if (d_is_out_of_range && !std::exchange(d_has_warned_of_offset, true))
        d_warnings.emplace_back(
            "there is a signal, but its carrier offset seems to be out of range; tune closer");
    if (has_waited && !d_status.frames && !std::exchange(d_has_found, true))
        d_warnings.push_back(d_finder->advice());
    return std::exchange(d_warnings, {});
}

long stream_equalizer::first_open_mark() const
{
    return std::min(d_finder->first_mark(), d_frames.empty() ? never : d_frames.front().mark);
}

} // namespace gr::kalmanchan::kernel
