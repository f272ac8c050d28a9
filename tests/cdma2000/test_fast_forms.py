"""The fast forms of the chip Kalman filter and of the resampler, against the plain ones."""

import functools

import numpy as np
import pytest
from gnuradio.kalmanchan import _native
from gnuradio.kalmanchan.dsp.chip_arrays import chip_model
from gnuradio.kalmanchan.dsp.chip_kalman import chip_kalman_kernel
from support import gaussian
from textbook_filters import convolve, random_link, textbook_kalman

pytestmark = pytest.mark.kernel

HELD, NOISE = 16, 0.03
EVERY_CHIP = 1, 1, True


def held_link(seed, count, length, tx=1, rx=1, held=HELD, noise_var=NOISE, doppler=7.5e-5):
    chips, taps, _ = random_link(seed, count, length, tx, rx, doppler=doppler)
    taps = taps[::held]
    samples = convolve(chips, np.repeat(taps, held, axis=0))
    return chips, taps, samples + np.float32(noise_var**0.5) * gaussian(seed + 2, count, rx)


def in_segments(taps, samples, lag=0, schedule=EVERY_CHIP, noise_var=NOISE):
    _, rx, tx, length = taps.shape
    noise = np.broadcast_to(noise_var, len(taps))
    model = chip_model(length, tx, rx, 1 / tx)
    outputs = _native.segment_kalman(model, lag, schedule, samples, taps, noise, HELD)
    return [output[length + lag - 1 :] for output in outputs]


@functools.cache
def solved(count, length, tx, rx, lag):
    _, taps, samples = held_link(length + tx, count, length, tx, rx)
    return taps, samples, textbook_kalman(samples, np.repeat(taps, HELD, 0), NOISE, 1 / tx, lag)


def test_segments_agree_with_an_unbroken_textbook_filter(simd_target):
    cases = [(1200, 6, 1, 1, 1), (16, 6, 1, 1, 0), (640, 1, 1, 1, 0), (480, 27, 1, 1, 3)]
    for case in [*cases, (480, 3, 2, 2, 1), (480, 4, 1, 3, 0), (480, 1, 3, 4, 0)]:
        taps, samples, expected = solved(*case)
        chips, variances = in_segments(taps, samples, case[-1])
        assert np.max(abs(chips - expected[0]) ** 2 / expected[1]) < 1e-3
        np.testing.assert_allclose(variances, expected[1], rtol=1e-3)


def test_segments_hold_their_gain_as_a_textbook_filter_does(simd_target):
    """So short a run is one segment. The antennas' gains are held in turn, which is the same as all
    at once only while the channel stays."""
    for length, tx, rx, doppler in [(6, 1, 1, 1e-4), (3, 2, 2, 0)]:
        _, taps, samples = held_link(1, 128, length, tx, rx, doppler=doppler)
        expected = textbook_kalman(samples, np.repeat(taps, HELD, 0), NOISE, 1 / tx, 1, 24, 7)
        found = in_segments(taps, samples, 1, (24, 7, False))
        np.testing.assert_allclose(found, expected, atol=1e-4, rtol=0)


def test_segments_refresh_an_unstable_held_gain():
    chips, taps, samples = held_link(3, 100_000, 6, noise_var=1e-3)

    def error(schedule):
        estimates, _ = in_segments(taps, samples, 0, schedule, 1e-3)
        return np.mean(abs(estimates.astype(complex) - chips) ** 2)

    assert error((240, 5, False)) > 10 * error(EVERY_CHIP)
    assert error((240, 5, True)) < 2 * error(EVERY_CHIP)


@pytest.mark.parametrize("fault", [np.nan, np.inf, 1e30, 1e15, 0])
def test_segments_recover_from_bad_input(fault):
    _, taps, samples = held_link(4, 32_000, 3, 2, 2)
    noise = np.full(len(taps), NOISE)
    spoilt = taps.copy(), samples.copy(), noise.copy()
    spoilt[0][20:23], spoilt[1][500:540], spoilt[2][40:43] = fault, fault, fault
    for schedule in (EVERY_CHIP, (32, 5, True)):
        expected = np.array(in_segments(taps, samples, 0, schedule, noise))
        found = np.array(in_segments(*spoilt[:2], 0, schedule, spoilt[2]))
        assert np.isfinite(found).all()
        # In the same segment. Its refreshes were not those of the clean run.
        assert np.mean(abs(found - expected)[:, 1500:2000] ** 2) < 1e-3


@pytest.mark.parametrize("length", [1, 6, 15, 16, 23, 47])
def test_holding_by_vectors_gives_what_holding_by_chips_does(simd_target, length):
    """With missing samples, and a burst that calls for a refresh."""
    _, taps, samples = held_link(length, 3000, length, held=300)
    samples[[700, 1290, 1291]] = np.nan
    samples[2100:2110] *= 30
    kernels = [chip_kalman_kernel(chip_model(length, 1, 1, 1), 2, (400, 16)) for _ in range(2)]
    kernels[0].hold_by_vectors()
    found, expected = (one.process(samples, taps, np.full(10, NOISE), 300, True) for one in kernels)
    np.testing.assert_allclose(found, expected, atol=2e-4, rtol=1e-4)
    assert kernels[0].refreshes == kernels[1].refreshes > 0


@pytest.mark.parametrize("step", [1, 1.0001, 1.7, 2, 1.9998, 2.0002])
def test_the_resampler_gives_a_tone_where_outputs_share_a_filter_and_where_not(simd_target, step):
    tone, carrier, starts = 0.13, 0.02, np.array([100.3, 301.0, 512.9])
    signal = np.exp(2j * np.pi * (tone + carrier) * np.arange(2000)) + 0.5
    found = _native.WindowResampler(0.15, 0.3).extract(
        signal, starts, step, 501, 0.5, carrier, carrier * starts
    )
    times = starts[:, None] + step * np.arange(501)
    np.testing.assert_allclose(found, np.exp(2j * np.pi * tone * times), atol=4e-3)
