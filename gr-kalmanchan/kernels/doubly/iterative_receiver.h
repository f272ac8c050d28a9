// Tracks a channel that changes within each frame, on its own soft decisions.
#pragma once

#include "kernels/doubly/joint_equalizer.h"
#include "kernels/doubly/soft_symbols.h"

namespace gr::kalmanchan::kernel::doubly {

/// A Kalman filter predicts each window of a frame. Passes of the joint equalizer then refine the
/// channel and the symbols together, and the filter takes in the result if it fits the samples.
///
/// A frame is one window, unless it is single-carrier and the channel turns several times within
/// it. Short windows then keep the state small, and so the cost per sample fixed.
class iterative_receiver
{
public:
    struct model {
        tap_basis basis;
        int pass_rank;
        /// After the first window of a frame, which may be the shorter, and after the others.
        basis_transition first_step, step;
        float noise_var, patience;
    };

    /// Checks that the filter suits the frame.
    static model model_of(const window_filter& filter, const frame_layout& layout);

    struct report {
        float misfit = 0; ///< the innovations' power over what the model expects; 0 for no signal
        float doubt = 1;  ///< the mean posterior variance of the symbols
        float passes = 0; ///< per window
        float locked = 0; ///< the share of windows that passed the lock test
        float prediction_error = 0; ///< of the last window's taps, summed
        int windows = 0;            ///< that moments() is a sum over
    };

    struct past_frame {
        std::vector<cfloat> received;
        slot_beliefs beliefs;
    };
    /// The last few frames since the lock was lost, the newest last.
    using history = std::vector<past_frame>;

    /// The state is built from `past`, which a receiver with any other model may have left.
    iterative_receiver(const frame_layout& layout, const model& filter, history past);

    /// `taps` is [sample][tap]. Samples should have a power of about one.
    report receive(const cfloat* received, const frame_output& output, cfloat* taps);
    /// The mean of the samples sent in the last frame, after the taps - 1 before it.
    const std::vector<cfloat>& sent() const { return d_sent; }
    /// The sum over the last frame's windows of Re E[z z^H], as [tap][rank][rank].
    const std::vector<double>& moments() const { return d_moments; }
    const history& past() const { return d_past; }

private:
    /// How fast the beliefs move, and when they are taken as final though doubts remain.
    struct schedule {
        int least_passes, most_passes;
        int first_decoded; ///< the pass from which the decoder is in the loop
        float step;
        float least_movement; ///< over the noise variance
        int exact_every;      ///< passes; see joint_equalizer::match_as_before
    };

    template <typename Visit>
    void for_each_window(const Visit& visit);
    report sweep(const cfloat* received, cfloat* taps);
    report receive_window(const cfloat* received);
    /// Iterates on a window, and takes the result into the state.
    report attempt(const cfloat* received, const schedule& plan);
    void build(const cfloat* received, const slot_beliefs& beliefs);
    void add_moments();
    void remember(const cfloat* received);
    void forget();

    frame_layout d_layout;
    model d_model;
    frame_view d_view;
    soft_symbols d_symbols;
    joint_equalizer d_equalizer;
    basis_state d_state, d_frame_start, d_window_start;
    std::vector<float> d_gains;
    std::vector<cfloat> d_matches, d_sent;
    history d_past;
    std::vector<double> d_moments;
    int d_windows_seen = 0;
};

} // namespace gr::kalmanchan::kernel::doubly
