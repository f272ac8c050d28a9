import functools
import math
import os

import numpy as np
import pytest
from gnuradio.kalmanchan import _native, dsp
from gnuradio.kalmanchan.dsp.chip_arrays import chip_model
from gnuradio.kalmanchan.dsp.chip_kalman import chip_kalman_kernel
from support import gaussian, tag_offsets, through
from textbook_filters import random_link, textbook_kalman

# taps, transmit and receive antennas; the short ones with one antenna have code of their own.
SHAPES = [(6, 1, 1), (6, 2, 1), (6, 2, 2), (27, 1, 1), (1, 1, 1), (4, 1, 2), (8, 1, 1), (3, 3, 4)]
SHAPES += [(2, 1, 1), (7, 1, 1), (12, 1, 1)]


@functools.cache
def solved(length, tx, rx, lag, period=1, updates=1):
    _, taps, samples = random_link(length + tx, 300, length, tx, rx)
    return taps, samples, textbook_kalman(samples, taps, 0.03, 1 / tx, lag, period, updates)


@pytest.mark.parametrize("lag", [0, 3])
def test_agrees_with_a_textbook_filter(simd_target, lag):
    for length, tx, rx in SHAPES:
        taps, samples, expected = solved(length, tx, rx, lag)
        found = dsp.chip_kalman(samples, taps, 0.03, 1 / tx, lag)
        np.testing.assert_allclose(found, expected, atol=2e-5, rtol=0)


def test_the_schedule_agrees_with_a_textbook_filter(simd_target):
    for length, tx, rx in SHAPES:
        taps, samples, expected = solved(length, tx, rx, 1, 48, 7)
        found = dsp.chip_kalman(samples, taps, 0.03, 1 / tx, 1, schedule="48/7", refresh=False)
        np.testing.assert_allclose(found, expected, atol=1e-4, rtol=0)


@pytest.mark.parametrize(("length", "tx", "rx"), SHAPES[:4])
def test_the_variances_are_those_of_the_errors(length, tx, rx):
    chips, taps, samples = random_link(1, 40_000, length, tx, rx)
    estimates, variances = dsp.chip_kalman(samples, taps, 0.03, 1 / tx, 2)
    assert np.mean(abs(estimates - chips) ** 2 / variances) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("antennas", [1, 2])
def test_stays_sound_at_60_db_through_fades_to_nothing(antennas):
    """KALMANCHAN_SOAK_CHIPS=1e8 makes this the long form."""
    size, held = 1 << 18, 16
    kernel = chip_kalman_kernel(chip_model(6, antennas, antennas, 1 / antennas))
    paths = gaussian(0, 5, antennas**2 * 6) / np.sqrt(30)
    for run in range(math.ceil(float(os.environ.get("KALMANCHAN_SOAK_CHIPS", size)) / size)):
        times = np.arange(run * size, (run + 1) * size, held)[:, None]
        depth = np.maximum(np.sin(times / 3000) + 0.9, 0) ** 3 / 3
        taps = depth * np.exp(2e-4j * times * np.sqrt([0, 2, 3, 5, 7])) @ paths
        taps = taps.reshape(-1, antennas, antennas, 6).astype(np.complex64)
        chips = gaussian(2 * run + 1, antennas, size) * np.float32(antennas**-0.5)
        chips[:, -5:] = 0  # so that none reaches into the next run
        samples = gaussian(2 * run + 2, antennas, size) * np.float32(1e-3)
        for antenna, row in enumerate(samples):
            _native.cdma2000.cancel(-chips, taps, antenna, row)
        outputs = kernel.process(samples.T, taps, np.full(len(taps), 1e-6), held, False)
        estimates, variances = (output[5:] for output in outputs)
        assert variances.min() > 2e-7  # above the level at which they are clipped
        assert 0.3 < np.mean(abs(estimates - chips.T[:-5]) ** 2 / variances) < 1.05


def test_an_unstable_held_gain_is_refreshed():
    chips, taps, samples = random_link(3, 100_000, 6, noise_var=1e-3, doppler=7.5e-5)

    def error(**settings):
        estimates, _ = dsp.chip_kalman(samples, taps, 1e-3, 1, **settings)
        return np.mean(abs(estimates.astype(complex) - chips) ** 2)

    assert error(schedule=(240, 5), refresh=False) > 10 * error()
    assert error(schedule=(240, 5)) < 2 * error()


@pytest.mark.parametrize("schedule", [None, (32, 5)])
@pytest.mark.parametrize("fault", [np.nan, np.inf, 1e30, 1e15, 0])
def test_recovers_from_bad_input(schedule, fault):
    _, taps, samples = random_link(4, 3000, 6, 2, 2)
    noise = np.full(3000, 0.03)
    expected = dsp.chip_kalman(samples, taps, noise, 0.5, schedule=schedule)
    samples[500:540], taps[600:640], noise[700:740] = fault, fault, fault
    found = np.array(dsp.chip_kalman(samples, taps, noise, 0.5, schedule=schedule))
    assert np.isfinite(found).all()
    np.testing.assert_allclose(found[:, 2000:], np.array(expected)[:, 2000:], atol=1e-3)


@pytest.mark.parametrize("level", [1e-9, 1e9])
def test_the_level_does_not_matter(level):
    taps, samples, expected = solved(6, 1, 1, 0)
    found = dsp.chip_kalman(samples * level, taps * level, 0.03 * level**2, 1)
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_takes_batches_and_plain_vectors():
    taps, samples, _ = solved(6, 1, 1, 0)
    expected, _ = dsp.chip_kalman(samples, np.tile(taps[:1], (300, 1, 1, 1)), 0.03, 1)
    assert (dsp.chip_kalman(samples[:, 0], taps[0, 0, 0], 0.03, 1)[0] == expected[:, 0]).all()
    assert (dsp.chip_kalman([samples, -samples], taps[0], 0.03, 1)[0][1] == -expected).all()


@pytest.mark.parametrize(
    ("antennas", "hold", "schedule", "count"),
    [(1, 1, None, 5000), (2, 7, "32/5", 5000), (1, 32, None, 3)],
)
@pytest.mark.parametrize("max_items", [5, 100_000])
def test_the_block_gives_what_the_function_gives(antennas, hold, schedule, count, max_items):
    _, taps, samples = random_link(5, count, 6, antennas, antennas)
    taps, settings = taps[::hold], {"schedule": schedule, "taps_decimation": hold}
    block = dsp.chip_kalman_equalizer(
        6, 0.5, 2, tx_antennas=antennas, rx_antennas=antennas, **settings
    )
    inputs = [*samples.T, taps.reshape(len(taps), -1), np.full(len(taps), 0.03, np.float32)]
    outputs = [np.complex64] * antennas + [np.float32] * antennas
    sinks = through(block, inputs, outputs, {"mark": 1}, max_items=max_items)
    expected = np.hstack(dsp.chip_kalman(samples, taps, 0.03, 0.5, 2, **settings))
    np.testing.assert_array_equal(np.transpose([sink.data() for sink in sinks]), expected)
    assert tag_offsets(sinks[0], "mark") == [0]


@pytest.mark.parametrize(
    ("settings", "name"),
    [
        ({"channel_len": 0}, "channel_len"),
        ({"lag": -1}, "lag"),
        ({"channel_len": 200, "tx_antennas": 4}, "the state"),
        ({"rx_antennas": 0}, "rx_antennas"),
        ({"chip_power": 0}, "chip_power"),
        ({"schedule": (5, 240)}, "updates"),
        ({"schedule": "0/0"}, "period"),
        ({"schedule": "fast"}, "schedule"),
        ({"taps_decimation": 0}, "taps_decimation"),
    ],
)
def test_refuses_the_impossible_by_name(settings, name):
    with pytest.raises(ValueError, match=name):
        dsp.chip_kalman_equalizer(**{"channel_len": 6} | settings)


def test_refuses_arrays_that_do_not_fit():
    with pytest.raises(ValueError, match="taps must have the shape"):
        dsp.chip_kalman(np.zeros((10, 1)), np.zeros((9, 1, 1, 6)), 0.1, 1)
    with pytest.raises(ValueError, match="noise_var"):
        dsp.chip_kalman(np.zeros(10), np.ones(6), -1, 1)
