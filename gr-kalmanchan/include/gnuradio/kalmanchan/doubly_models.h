// What the blocks for tmp and fmp are told, and what they tell a learner (Kannu 2004).
#pragma once

#include <gnuradio/kalmanchan/learner.h>
#include <gnuradio/kalmanchan/models.h>

#include <cstdint>

namespace gr::kalmanchan {

/// Pilots and Gray QPSK of unit power in slots, which are samples, or the tones of an OFDM symbol.
struct doubly_frame {
    int length = 0;      ///< in samples, with any cyclic prefix
    int channel_len = 0; ///< the longest channel
    int fft_len = 0;     ///< 0 for a single carrier
    int first_tone = 0;  ///< where the circle of tones is cut open: amid some pilots
    std::vector<std::complex<float>> pilot_slots; ///< [slot]; zero under the data
    std::vector<int> data_slots;                  ///< ascending
    /// For each bit that is sent, its place in the rate-1/2 code (133, 171); empty without coding.
    std::vector<int> interleaver;
    std::vector<uint8_t> scrambling; ///< added to a frame's payload bits; or empty
};

/// What the iterative receiver has seen in one batch, of samples that it has scaled to a power of
/// about 1. The first call to a learner comes before any, with no moments.
struct window_statistics {
    int frame_len = 0, channel_len = 0, fft_len = 0;
    double first_doppler = 0; ///< cycles per sample: what this start is to try
    /// [tap][rank][rank]: the mean of Re E[z z^H] over the windows, under the last filter.
    std::vector<double> moments;
    double misfit = 0;     ///< the innovations' power over what that filter expects
    bool replaces = false; ///< these are the last batch's samples again, so forget what they gave
    /// [step][tap]: each tap as the decisions show it, a mean over the last model's `measure_step`.
    /// Steps run on from batch to batch. A frame that is silent or spoilt gives zeros.
    std::vector<std::complex<float>> measured = {};
    double lost = 0; ///< the share of the windows that failed the lock test
};

/// The Kalman filter of a window: a whole frame, or part of a single-carrier one.
struct window_filter {
    basis_model window;
    /// Its transition follows a frame's first window, which is shorter if windows do not fill it.
    basis_model first_window;
    int pass_rank = 0;             ///< the basis functions that every pass estimates
    std::vector<float> amplitudes; ///< [tap]
    double noise_var = 0;
    double patience = 1; ///< the passes go on until the symbols move this many times less
};

/// What is believed of the channel, at the scale of the statistics.
struct doubly_model {
    double doppler = 0; ///< cycles per sample
    std::vector<double> tap_powers;
    double noise_var = 0;
    /// Nothing while the last still fits, since a change of filter costs several frames' work.
    std::optional<window_filter> filter;
    int measure_step = 0; ///< the samples in a step of the next `measured`; 0 for none
    /// For reports, in cycles per sample. Empty while the spectrum is taken to be Jakes's.
    line_spectrum doppler_spectrum = {};
};

using doubly_learner = learner_factory<window_statistics, doubly_model>;

} // namespace gr::kalmanchan
