"""For any model, noise and level, a kernel's variances stay positive and its results scale."""

import numpy as np
from doubly_support import error_db, signal
from gnuradio.kalmanchan import _native, doubly, dsp
from gnuradio.kalmanchan.doubly.baselines.predictors import make_smoother
from gnuradio.kalmanchan.doubly.learning.model import Statistics
from gnuradio.kalmanchan.doubly.parts import starter
from hypothesis import given
from hypothesis import strategies as st
from textbook_filters import random_link

SCALES = st.floats(-9, 9).map(lambda exponent: 10**exponent)
NOISES = st.floats(-5, 2).map(lambda exponent: 10**exponent)
SEEDS, ANTENNAS = st.integers(0, 1000), st.integers(1, 2)


def assert_sound(equalize, seed, length, tx, rx, noise_var, scale):
    _, taps, samples = random_link(seed, 256, length, tx, rx, noise_var)
    chips, variances = equalize(samples, taps, noise_var, 1 / tx)
    scaled = equalize(samples * scale, taps * scale, noise_var * scale**2, 1 / tx)
    assert (variances > 0).all() and (variances < 1.001 / tx).all()
    np.testing.assert_allclose(scaled, (chips, variances), atol=0.01)


@given(SEEDS, st.integers(1, 20), ANTENNAS, ANTENNAS, NOISES, SCALES)
def test_the_chip_kalman_filter(seed, length, tx, rx, noise_var, scale):
    assert_sound(dsp.chip_kalman, seed, length, tx, rx, noise_var, scale)


@given(SEEDS, st.integers(1, 8), ANTENNAS, ANTENNAS, NOISES, SCALES)
def test_the_symbol_kalman_filter(seed, length, tx, rx, noise_var, scale):
    assert_sound(dsp.symbol_kalman, seed, length, tx, rx, noise_var, scale)


@given(SEEDS, st.integers(1, 8), st.sampled_from([1e-4, 2e-3, 0.02]), NOISES, SCALES)
def test_the_subframe_smoother(seed, length, doppler, noise_var, scale):
    frame, powers = doubly.tmp_frame(60, length), np.full(length, 1 / length)
    sent = signal(frame, 0.01, -10 * np.log10(noise_var), 4, seed)

    def smoothed(gain):
        smoother = make_smoother(frame, Statistics(doppler, noise_var * gain**2, powers * gain**2))
        return smoother.smooth(sent.received * np.float32(gain), sent.sent) / gain

    assert error_db(smoothed(scale) + 1e-6, smoothed(1)) < -40


@given(SEEDS, st.sampled_from(["tmp", "fmp"]), st.floats(20, 60), SCALES)
def test_the_iterative_receiver(seed, link, snr_db, scale):
    frame = doubly.tmp_frame(40, 2) if link == "tmp" else doubly.fmp_frame(32, 1, 2, 8, 4)
    received = signal(frame, 2e-3, snr_db, 8, seed).received
    (*_, usual_taps), (*_, variances, taps) = (
        _native.doubly.tracker(frame, starter(None)).receive(received * np.float32(gain))
        for gain in (1, scale)
    )
    assert (variances > 0).all() and np.isfinite(variances).all()
    assert error_db(taps / scale + 1e-6, usual_taps) < -30
