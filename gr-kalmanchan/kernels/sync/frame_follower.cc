#include "kernels/sync/frame_follower.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::kalmanchan::kernel {
namespace {

/// A guess is followed for this long before it is judged, so that slow fading shows all its paths.
/// A lock outlasts a fade of `patience_s`. The profile and the DC offset are means over `memory_s`.
constexpr double survey_s = 0.25, patience_s = 0.1, memory_s = 1;
/// Where known parts are rare, those times are stretched to hold so many periods, or steps.
constexpr int least_survey_periods = 4;
constexpr double least_memory_steps = 8;
/// Fast fading turns each sounding at random. A mean of fewer makes the carrier wander by enough to
/// widen the Doppler spectrum that the receiver sees.
constexpr double least_soundings = 64;
constexpr double most_survey_samples = 8e6; ///< so that no rate needs more than about 300 MB
/// A crystal's drift, and the error of two cheap ones with room to spare.
constexpr double wander_per_root_s = 0.3e-6, max_clock_error = 300e-6;
constexpr double clock_room = 1.01; ///< of the history, for far more than that error
/// Noise passes this once in 10,000 steps.
constexpr double present_score = 3.7;
constexpr int misses_to_lose = 3;
/// A search takes longer than its window lasts. While the input stays as it was, up to this many
/// windows are passed over between two, so that the block keeps up with a radio.
constexpr int max_windows_skipped = 16, failures_per_skip = 4;
/// The input is no longer as it was once its power has moved by 1.1 dB, as it does when a signal
/// comes up at 5 dB under the noise.
constexpr double changed_power = 1.3;
constexpr double silent_power = 1e-30; ///< its inverse is still a float
/// Samples have been lost if the centroid is further from its place than so many of its deviations,
/// and than so many symbols: less than the one symbol that must be noticed.
constexpr double slip_deviations = 4, least_slip = 0.75;
/// Of a step's measure of lateness, in symbols squared. The phase of paths on a grid is good to a
/// tenth of a symbol, and a centroid in fading to a third; a centred one, by the profile's width.
constexpr double phase_variance = 0.01, centroid_variance = 0.1, centred_variance_per_tap = 0.003;
/// The mean cosine of the phase, over so many steps, is above 0.7 for paths on a grid from 5 dB up.
/// It is near 0 for paths between the symbols, whose fading turns the phase round and round.
constexpr double steady_phase = 0.7, lost_phase = 0.4;
constexpr int steadiness_steps = 64;
/// In very slow fading such a phase looks steady as it walks. So it is not trusted for a channel
/// whose spread is under this share of the taps, which leaves the centroid room to wander, nor once
/// the profile has moved by so many symbols.
constexpr double narrow_spread = 1.0 / 8, walked_symbols = 2;
/// The mean of so many symbols scatters by 1/256 of their power. One that is off by the share after
/// it, 25 times that, is left over from a burst or a change of gain.
constexpr int least_dc_symbols = 256;
constexpr double stale_dc = 0.1;
/// The signal has a mean of its own, and taking that off lets strong users leak. So a mean counts
/// as DC only with this many times the variance of its estimate, which chance gives once in 50.
constexpr double clear_dc = 4;

long symbols_in(double seconds, const frame_format& format, int periods, int period)
{
    const double wanted =
        std::min(seconds * format.symbol_rate, most_survey_samples / format.stretch);
    return std::max(static_cast<long>(wanted), static_cast<long>(periods) * period);
}

} // namespace

frame_follower::frame_follower(const frame_format& format, frame_search search)
    : d_format(format), d_search(std::move(search)), d_period(d_search.period),
      d_survey_length(symbols_in(survey_s, format, least_survey_periods, d_period)),
      d_patience(symbols_in(patience_s, format, 0, d_period)),
      d_filter(window_resampler::root_raised_cosine(format.stretch, format.rolloff)),
      d_context(d_filter.reach() + max_lanes + 8 +
                format.stretch * (format.coherent + 2 * format.taps + 4 * delay_sounder::margin)),
      d_history(in_range(
          "the samples that the synchronizer must keep",
          std::lround(4 * d_context + clock_room * format.stretch *
                                          (d_survey_length + d_search.window + 3L * d_period)),
          0,
          1 << 26)),
      d_sounder(format), d_trial(format), d_window(2 * static_cast<size_t>(d_search.window)),
      d_segment(d_sounder.segment_samples() + delay_sounder::overreach), d_output(format.step + 1)
{
    d_plan.reserve(2 * (d_survey_length + 3L * d_period) / std::min(d_period, format.step));
}

follower::stream_shape frame_follower::shape() const
{
    return {1, 1, d_period, d_format.symbol_rate, "sync"};
}

int frame_follower::push(const std::vector<const void*>& antennas, int offset, int count)
{
    return d_history.push(static_cast<const cfloat*>(antennas[0]) + offset, count);
}

follower::piece frame_follower::next(bool ended)
{
    d_ended = ended;
    if (d_given && d_given == d_confirmed) {
        d_plan.erase(d_plan.begin(), d_plan.begin() + d_given);
        d_whole -= std::min(d_whole, d_given);
        d_confirmed = d_given = 0;
    }
    while (d_given == d_confirmed) {
        if (!(d_stage == stage::searching ? search() : take_step()))
            return {};
    }
    return give_out();
}

void frame_follower::start_over()
{
    d_plan.clear();
    d_whole = d_confirmed = d_given = 0;
    d_failures = d_to_skip = 0;
    d_trial.start_over();
    d_search_from = d_history.end();
    d_stage = stage::searching;
    d_status.locked = false;
}

bool frame_follower::search()
{
    d_history.keep_from(d_search_from - d_context);
    const double span = d_search.window * d_format.stretch;
    const double needed = d_ended ? d_format.coherent * d_format.stretch : span + d_context;
    if (d_history.end() < d_search_from + needed)
        return false;

    const auto level = d_history.level_of(d_search_from, d_search_from + span);
    d_searched = {
        d_search_from, d_format.stretch, d_format.carrier / d_format.stretch, 0, level.mean};
    d_search_from += std::min(d_search.window, d_period) * d_format.stretch;
    const bool unchanged = level.variance < changed_power * d_searched_power &&
                           d_searched_power < changed_power * level.variance;
    if (!(level.variance > silent_power) || (unchanged && d_to_skip-- > 0))
        return true;
    d_searched_power = level.variance;
    d_to_skip = std::min(++d_failures / failures_per_skip, max_windows_skipped);

    extract(d_searched, 2, static_cast<int>(d_window.size()), d_window.data());
    double energy = silent_power * silent_power;
    for (const cfloat sample : d_window)
        energy += std::norm(sample);
    for (cfloat& sample : d_window)
        sample *= static_cast<float>(std::sqrt(d_window.size() / energy));

    d_guesses.clear();
    const auto found = d_search.find(d_window);
    for (auto guess = found.rbegin(); guess != found.rend(); ++guess) {
        d_guesses.push_back(*guess);
        // A search does not see a period that starts on the window's very first samples.
        if (guess->start >= d_period - 1.0) {
            d_guesses.push_back(*guess);
            d_guesses.back().start -= d_period;
        }
    }
    begin_survey(d_format.on_grid);
    return true;
}

void frame_follower::begin_survey(bool by_phase)
{
    d_stage = d_guesses.empty() ? stage::searching : stage::surveying;
    if (d_guesses.empty())
        return;
    d_at = d_searched.later(d_guesses.back().start - d_format.lead);
    d_at.carrier += d_guesses.back().carrier / d_format.stretch;
    d_clock = clock_filter(wander_per_root_s * wander_per_root_s / d_format.symbol_rate);
    d_by_phase = by_phase;
    d_sounder.reset();
    d_trial.begin(*d_guesses.back().known);
    d_step = d_hits = d_misses = 0;
    d_symbols = d_seen_at = d_surveyed = 0;
    d_dc_steps = d_power = d_mean_scatter = 0;
    d_mean = d_at.dc;
    d_centroid = d_format.lead;
}

void frame_follower::end_survey()
{
    if (!d_trial.conclude()) {
        d_guesses.pop_back();
        begin_survey(d_format.on_grid);
        return;
    }
    if (d_by_phase && !phase_holds()) {
        begin_survey(false);
        return;
    }
    const double delay = d_sounder.best_delay(d_by_phase);
    d_sounder.move_origin(delay);
    d_centroid = d_last_centroid = d_sounder.usual_centroid();
    d_tolerance = std::max(least_slip, slip_deviations * d_sounder.centroid_deviation());
    d_gain = 1 / std::sqrt(d_power / d_hits);

    d_at = d_last_seen.later(delay - static_cast<double>(d_seen_at));
    d_last_seen = d_at;
    d_surveyed = d_seen_at;
    d_symbols = d_seen_at = 0;
    d_step = d_misses = 0;
    d_run_is_new = true;
    d_stage = stage::following;
}

bool frame_follower::take_step()
{
    const known_parts& known = *d_guesses.back().known;
    const bool surveying = d_stage == stage::surveying;
    const double room = (d_history.end() - d_at.start) / d_at.stretch;
    int length = known.step_length(d_step);
    if (!d_ended && room < length + d_context / d_at.stretch)
        return false;
    length = static_cast<int>(std::clamp<double>(room, 0, length));
    const bool lost = d_misses >= misses_to_lose && d_symbols - d_seen_at > d_patience;

    if (surveying && (!length || lost || (d_misses && !d_hits) || d_symbols >= d_survey_length)) {
        end_survey();
        return true;
    }
    if (!surveying && (!length || lost)) {
        end_run();
        return true;
    }

    track_dc(length);
    if (sound(length)) {
        d_misses = 0;
        d_last_seen = d_at;
        d_seen_at = d_symbols;
        d_confirmed = d_whole;
    }
    if (!surveying) {
        d_plan.push_back({d_at, length});
        d_history.keep_from(d_plan.front().at.start - d_context);
    }
    if (surveying || d_symbols >= d_surveyed)
        d_clock.advance(length);
    d_at = d_at.later(known.step_length(d_step));
    d_symbols += length;
    d_step = (d_step + 1) % known.steps();
    if (d_step == 0)
        d_whole = d_plan.size();
    return true;
}

/// Whether the known part is where it should be. If so, it also corrects the position.
bool frame_follower::sound(int length)
{
    const known_parts& known = *d_guesses.back().known;
    const bool whole_step = length == known.step_length(d_step);
    double energy = 0;
    int count = 0;
    const bool surveying = d_stage == stage::surveying;
    d_sounder.begin_step();
    d_trial.begin_step(d_step);
    for (const int start : known.segments(d_step)) {
        const int offset = start - known.step_start(d_step);
        if (!whole_step && offset + d_format.coherent > length)
            break;
        extract(d_at.later(offset - delay_sounder::margin),
                delay_sounder::per_symbol,
                d_sounder.segment_samples(),
                d_segment.data());
        d_sounder.add_segment(d_segment.data(), known.symbols(start), start);
        if (surveying) {
            d_trial.add_segment(d_segment.data(), known.symbols(start), start);
            energy += level_of(d_segment.data(), d_sounder.segment_samples()).power();
        }
        ++count;
    }
    if (!count)
        return false;

    const auto sounded = d_sounder.finish_step();
    const bool seen =
        sounded.score >= present_score && (surveying || !has_slipped(sounded.centroid));
    // The stream's last, cut step has fewer segments, so its silence proves nothing.
    if (surveying && (seen || whole_step))
        d_trial.finish_step(sounded.score, seen);
    if (!seen) {
        d_misses += whole_step;
        return false;
    }
    d_last_centroid = sounded.centroid;
    if (surveying || d_symbols > d_surveyed)
        steer(sounded);
    if (surveying) {
        ++d_hits;
        d_power += energy / count;
    }
    return true;
}

/// Slow fading may take the centroid where the survey never saw it, but not in one jump.
bool frame_follower::has_slipped(double centroid) const
{
    return std::abs(centroid - d_centroid) > d_tolerance &&
           std::abs(centroid - d_last_centroid) > least_slip;
}

void frame_follower::steer(const delay_sounder::sounding& sounded)
{
    // Fading moves the centroid, but not the phase of paths that lie whole symbols apart.
    const double lateness = d_by_phase ? sounded.phase : sounded.centroid - d_centroid;
    const double variance = d_format.centred ? centred_variance_per_tap * d_format.taps
                            : d_by_phase     ? phase_variance
                                             : centroid_variance;
    const auto correction = d_clock.observe(lateness, variance);
    const double gap = std::max<double>(d_symbols - d_seen_at, 1);
    const double carrier_error =
        d_sounder.learn(std::max(least_soundings, memory_s * d_format.symbol_rate / gap));
    if (d_by_phase) {
        const double cosine = d_hits ? std::cos(2 * pi * sounded.phase) : 1;
        d_steadiness += (cosine - d_steadiness) / std::min(d_hits + 1, steadiness_steps);
        d_by_phase = d_stage == stage::surveying || phase_holds();
    }
    const double whole_symbols = d_hits ? 0 : std::round(sounded.centroid - d_centroid - lateness);
    if (!d_hits)
        d_sounder.move_origin(correction.symbols + whole_symbols);

    d_at = d_at.later(correction.symbols + whole_symbols);
    d_at.stretch = std::clamp(d_at.stretch * (1 + correction.relative_rate),
                              d_format.stretch * (1 - max_clock_error),
                              d_format.stretch * (1 + max_clock_error));
    d_at.carrier += carrier_error / d_at.stretch;
}

bool frame_follower::phase_holds() const
{
    if (d_stage == stage::surveying)
        return d_steadiness >= steady_phase &&
               d_sounder.usual_spread() >= narrow_spread * d_format.taps;
    return d_steadiness >= lost_phase && std::abs(d_sounder.best_delay(true)) < walked_symbols;
}

void frame_follower::end_run()
{
    if (d_misses) {
        d_plan.clear();
        d_status.locked = false;
        d_search_from =
            std::max(d_last_seen.start, d_searched.start) + d_format.coherent * d_format.stretch;
    } else {
        d_search_from = d_history.end();
    }
    d_whole = d_confirmed = d_plan.size();
    d_failures = d_to_skip = 0;
    d_stage = stage::searching;
}

void frame_follower::track_dc(int length)
{
    const auto level = d_history.level_of(d_at.start, d_at.later(length).start);
    if (std::norm(level.mean - d_mean) > stale_dc * level.variance && length >= least_dc_symbols)
        d_dc_steps = 0;
    d_dc_steps = std::min(d_dc_steps + 1,
                          std::max(least_memory_steps, memory_s * d_format.symbol_rate / length));
    if (length < least_dc_symbols && d_dc_steps <= 1)
        return;
    const double share = 1 / d_dc_steps;
    d_mean_scatter = (1 - share) * (d_mean_scatter + share * std::norm(level.mean - d_mean));
    d_mean += (level.mean - d_mean) * static_cast<float>(share);
    d_at.dc = std::norm(d_mean) >= clear_dc * share * d_mean_scatter ? d_mean : cfloat();
}

void frame_follower::extract(const position& at, int per_symbol, int count, cfloat* output)
{
    // In pieces, since the resampler mixes in single precision.
    constexpr int piece_length = 4096;
    for (int done = 0; done < count; done += piece_length) {
        const position from = at.later(static_cast<double>(done) / per_symbol);
        d_filter.extract(d_history.data(),
                         d_history.end() - d_history.origin(),
                         {from.start - d_history.origin(),
                          from.stretch / per_symbol,
                          std::min(piece_length, count - done),
                          from.dc,
                          from.carrier,
                          from.phase},
                         output + done);
    }
}

follower::piece frame_follower::give_out()
{
    const auto& [at, length] = d_plan[d_given++];
    extract(at, 1, length, d_output.data());
    for (int i = 0; i < length; ++i)
        d_output[i] *= d_gain;
    const bool starts_run = std::exchange(d_run_is_new, false);
    if (starts_run && !d_search.identity_name.empty())
        d_status.identity = std::make_shared<const fields>(
            fields{{d_search.identity_name, static_cast<long>(d_guesses.back().identity)}});
    d_status.locked = true;
    d_status.runs += starts_run;
    d_status.cfo_hz = (at.carrier * d_format.stretch - d_format.carrier) * d_format.symbol_rate;
    d_status.clock_error = at.stretch / d_format.stretch - 1;
    return {d_output.data(), length, starts_run};
}

} // namespace gr::kalmanchan::kernel
