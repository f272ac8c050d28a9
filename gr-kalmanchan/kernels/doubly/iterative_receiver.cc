#include "kernels/doubly/iterative_receiver.h"

namespace gr::kalmanchan::kernel::doubly {

namespace {

constexpr int frames_remembered = 4, most_sweeps = 3;
constexpr float loudest_power = 1e6F;

/// Mean posterior variances of the symbols.
constexpr float settled_doubt = 0.002F, grave_doubt = 0.1F;

/// Right decisions give a misfit of 1, with a standard deviation of 1 / sqrt(count).
bool passes_lock_test(float misfit, int count)
{
    return misfit < 1 + std::max(7.2F / std::sqrt(static_cast<float>(count)), 0.5F);
}

} // namespace

iterative_receiver::model iterative_receiver::model_of(const window_filter& filter,
                                                       const frame_layout& layout)
{
    require(filter.first_window.rank == filter.window.rank, "both windows must have one rank");
    const tap_basis basis = basis_of(filter.window, filter.amplitudes);
    require(basis.taps() == layout.taps, "the model and the frame must have the same taps");
    in_range("the window length", basis.length, layout.fft_len ? layout.length : 1, layout.length);
    in_range("taps times the rank of the basis", basis.states(), 1, tap_basis::max_states);
    return {basis,
            in_range("pass_rank", filter.pass_rank, 1, filter.window.rank),
            transition_of(filter.first_window),
            transition_of(filter.window),
            static_cast<float>(in_range("the noise variance", filter.noise_var, 1e-12, 1e12)),
            static_cast<float>(in_range("patience", filter.patience, 1e-3, 1e6))};
}

template <typename Visit>
void iterative_receiver::for_each_window(const Visit& visit)
{
    const int length = d_model.basis.length;
    for (int start = 0, count = (d_layout.length - 1) % length + 1; start < d_layout.length;
         start += count, count = length) {
        d_view.set_window(start, count);
        visit(start, count);
        d_state.advance(start ? d_model.step : d_model.first_step);
        d_state.make_hermitian();
    }
}

iterative_receiver::iterative_receiver(const frame_layout& layout,
                                       const model& filter,
                                       history past)
    : d_layout(layout), d_model(filter), d_view(layout, frame_view::tap_errors::solved_for),
      d_symbols(layout), d_equalizer(d_model.basis, d_model.pass_rank, layout.symbols()),
      d_state(d_model.basis.rank, layout.taps), d_frame_start(d_state), d_window_start(d_state),
      d_gains(layout.symbols()), d_matches(layout.symbols()),
      d_sent(layout.taps - 1 + layout.length), d_past(std::move(past)),
      d_moments(d_model.basis.states() * d_model.basis.rank)
{
    for (const past_frame& frame : d_past) {
        for_each_window([&](int /*start*/, int count) {
            d_equalizer.predict(d_state, count);
            build(frame.received.data(), frame.beliefs);
            d_equalizer.commit(d_state, d_view);
        });
        d_view.end_frame();
    }
}

void iterative_receiver::build(const cfloat* received, const slot_beliefs& beliefs)
{
    d_view.build(received, beliefs, d_equalizer.predicted, d_equalizer.taps, d_model.noise_var);
}

iterative_receiver::report iterative_receiver::attempt(const cfloat* received, const schedule& plan)
{
    const int count = d_view.samples();
    report result;
    result.prediction_error = d_equalizer.predict(d_state, count);
    const bool easy = result.prediction_error < d_model.noise_var;
    const bool whole_code = d_layout.coded() && count == d_layout.length;
    const float least_movement =
        std::min(plan.least_movement * d_model.noise_var, 0.01F) / d_model.patience;
    for (int pass = 1; pass <= plan.most_passes; ++pass) {
        build(received, d_symbols.prior);
        // A good prediction needs only the band equalizer, unless that leaves a doubt.
        const bool cheap = easy && pass == 1;
        if (cheap) {
            d_view.system.match(d_gains.data(), d_matches.data());
        } else {
            d_equalizer.estimate(d_state, d_view);
            const bool first_estimate = pass == (easy ? 2 : 1);
            if (first_estimate || (pass - 1) % plan.exact_every == 0)
                d_equalizer.match(d_view, d_gains.data(), d_matches.data());
            else
                d_equalizer.match_as_before(d_view, d_gains.data(), d_matches.data());
        }
        const bool decode = whole_code && pass >= plan.first_decoded;
        result.doubt = d_symbols.absorb(d_gains.data(), d_matches.data(), decode, plan.step);
        result.passes = pass;
        // Beliefs that have hardly formed yet also move little.
        const float formed = (1 - result.doubt) * (1 - result.doubt);
        const bool settled = !(result.doubt > settled_doubt) ||
                             (pass > 1 && d_symbols.movement() < formed * least_movement);
        if (settled && (cheap || pass >= plan.least_passes) && decode == whole_code)
            break;
    }
    if (result.doubt > grave_doubt)
        d_symbols.hedge();
    build(received, d_symbols.posterior);
    result.misfit = d_equalizer.commit(d_state, d_view) / count;
    result.locked = passes_lock_test(result.misfit, count);
    return result;
}

iterative_receiver::report iterative_receiver::receive_window(const cfloat* received)
{
    // A faded tone stays in doubt however often it is looked at, so OFDM gives up sooner.
    const schedule for_samples{1, 16, 1, 0.7F, 0.02F, 3}, for_tones{1, 16, 1, 0.85F, 0.22F, 3};
    const schedule for_code{1, 8, 1, 0.7F, 0, 1};
    // The decoder can commit to a wrong word, so a second attempt asks it late.
    const schedule patient{10, 14, 8, 0.5F, 0, 1};

    d_symbols.select(d_view.first_symbol(), d_view.system.symbols, d_view.complete_symbols());
    d_window_start = d_state;
    report result = attempt(received,
                            d_layout.coded()   ? for_code
                            : d_layout.fft_len ? for_tones
                                               : for_samples);
    if (!result.locked) {
        const float passes = result.passes;
        d_state = d_window_start;
        d_symbols.retract();
        result = attempt(received, patient);
        result.passes += passes;
    }
    return result;
}

iterative_receiver::report iterative_receiver::sweep(const cfloat* received, cfloat* taps)
{
    report total{0, 0, 0, 0};
    for_each_window([&](int start, int count) {
        const float share = static_cast<float>(count) / d_layout.length;
        const report window = receive_window(received);
        total = {total.misfit + share * window.misfit,
                 total.doubt + share * window.doubt,
                 total.passes + share * window.passes,
                 total.locked + share * window.locked,
                 window.prediction_error};
        d_equalizer.expansion.expand(d_state.mean[0], count, taps + start * d_layout.taps);
        const int history = d_layout.taps - 1;
        std::copy_n(d_view.sent() - history, history + count, &d_sent[start]);
        if (!window.locked) {
            // Wrong decisions would lead every later frame astray: start again from the pilots.
            d_past.clear();
            d_state.reset();
            d_symbols.distrust();
            d_equalizer.predict(d_state, count);
            build(received, d_symbols.posterior);
            d_equalizer.commit(d_state, d_view);
        }
        add_moments();
    });
    return total;
}

iterative_receiver::report
iterative_receiver::receive(const cfloat* received, const frame_output& output, cfloat* taps)
{
    float energy = 0;
    for (int n = 0; n < d_layout.length; ++n)
        energy += power(received[n]);
    d_symbols.start_frame();
    std::fill(d_moments.begin(), d_moments.end(), 0);
    d_windows_seen = 0;
    report result;
    bool usable = energy > 0 && energy < loudest_power * d_layout.length;
    if (usable) {
        // The code spans the frame, so with several windows it can only speak between sweeps.
        const bool sweeps = d_layout.coded() && d_model.basis.length < d_layout.length;
        if (sweeps)
            d_frame_start = d_state;
        result = sweep(received, taps);
        for (int done = 1; sweeps && d_symbols.decode() > settled_doubt && done < most_sweeps;
             ++done) {
            d_state = d_frame_start;
            d_symbols.start_from_code();
            const float passes = result.passes;
            result = sweep(received, taps);
            result.passes += passes;
        }
        usable = std::isfinite(result.misfit + result.doubt);
    }
    if (usable) {
        d_view.end_frame();
        remember(received);
    } else {
        forget();
        result = {};
        std::fill_n(taps, d_layout.length * d_layout.taps, 0);
        std::fill(d_sent.begin(), d_sent.end(), 0);
    }
    d_symbols.write(output);
    result.windows = d_windows_seen;
    return result;
}

void iterative_receiver::remember(const cfloat* received)
{
    if (d_past.size() < frames_remembered)
        d_past.emplace_back();
    else
        std::rotate(d_past.begin(), d_past.begin() + 1, d_past.end());
    d_past.back().received.assign(received, received + d_layout.length);
    d_past.back().beliefs = d_symbols.posterior;
}

void iterative_receiver::forget()
{
    d_past.clear();
    d_state.reset();
    d_view.forget();
    d_symbols.start_frame();
}

void iterative_receiver::add_moments()
{
    const int taps = d_state.taps, size = d_state.rank * taps;
    const row_pointer mean = d_state.mean[0];
    if (!std::isfinite(mean.re[0]))
        return;
    double* moment = d_moments.data();
    for (int d = 0; d < taps; ++d)
        for (int i = d; i < size; i += taps)
            for (int j = d; j < size; j += taps)
                *moment++ += (mean[i] * std::conj(mean[j])).real() + d_state.covariance[i].re[j];
    ++d_windows_seen;
}

} // namespace gr::kalmanchan::kernel::doubly
