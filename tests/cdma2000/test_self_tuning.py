"""The equalizer that finds its own channel, against the plain mathematics."""

import numpy as np
import pytest
from gnuradio.kalmanchan import adapt, cdma2000
from gnuradio.kalmanchan.cdma2000.numerology import pilot_chips
from scipy import linalg
from support import db, gaussian, prbs23, through
from textbook_filters import textbook_kalman

EARLY, SEARCHED, STEP = 12, 48, 256
TAPS = np.array([0.8, 0.4j, -0.3], np.complex64)


def sent(count, tx=1):
    sinks = through(
        cdma2000.transmitter(tx_antennas=tx), [prbs23(2 * tx * count)], [np.complex64] * tx
    )
    return np.array([sink.data()[:count] for sink in sinks])


def outputs(block, samples, tx=1):
    items = [np.complex64] * tx + [np.float32] * tx + [np.complex64]
    return [sink.data() for sink in through(block, samples, items)]


def error_db(found, truth):
    return db(np.sum(abs(found - truth) ** 2) / np.sum(abs(truth) ** 2))


def test_one_pass_is_a_wiener_smoother_and_then_the_textbook_filter(simd_target):
    steps, pole, powers = 14, 0.9, np.pad(abs(TAPS) ** 2, (EARLY, SEARCHED - EARLY - 3))
    samples = np.convolve(sent(steps * STEP)[0], TAPS)[: steps * STEP]
    samples += gaussian(0, len(samples)) * np.float32(0.1)

    class fixed:
        def learn(self, statistics):
            fading = adapt.ArModel.from_autocorrelation([1, pole], 0)
            return adapt.FadingModel(fading, powers, np.zeros(SEARCHED))

    chips, _, taps = outputs(cdma2000.kalman_equalizer(passes=1, learner=fixed), [samples])
    taps = taps.reshape(steps, SEARCHED)

    # The last step's late delays lie beyond the samples, so it measures nothing there.
    pilot = pilot_chips(0, 0, len(samples)).reshape(steps, STEP)
    level = np.mean(abs(samples.reshape(steps, STEP)) ** 2, axis=1)
    for delay in range(3):
        late = np.r_[samples[delay:], np.full(delay, np.nan)].reshape(steps, STEP)
        measured = np.mean(late * pilot.conj(), axis=1) / np.sqrt(0.1)
        noise = np.maximum(level - abs(measured) ** 2, 0.2 * level) / (0.1 * STEP)
        prior, seen = (
            powers[EARLY + delay] * linalg.toeplitz(pole ** np.arange(steps)),
            ~np.isnan(measured),
        )
        weights = np.linalg.solve((prior + np.diag(noise))[seen][:, seen], measured[seen])
        assert error_db(taps[:, EARLY + delay], prior[:, seen] @ weights) < -80
    assert not taps[:, powers == 0].any()

    held = np.repeat(taps[:, EARLY : EARLY + 3], STEP, axis=0)[:, None, None]
    expected, _ = textbook_kalman(samples[:, None], held, 0.05, 1, lag=1)
    assert error_db(chips, expected[:, 0]) < -25  # its taps move within a step


def test_a_single_path_between_several_antennas_is_equalized():
    chips = sent(100_000, tx=2)
    samples = (
        np.array([[1, 0.3j], [-0.2, 0.9]], np.complex64) @ chips + gaussian(0, 2, 100_000) / 30
    )
    block = cdma2000.kalman_equalizer(tx_antennas=2, rx_antennas=2)
    assert error_db(np.array(outputs(block, samples, tx=2)[:2]), chips) < -20


@pytest.mark.parametrize("gain", [1e-4, 1e3])
def test_a_given_doppler_shift_does_as_well_as_a_learnt_one(gain):
    chips = sent(600_000)[0]
    samples = through(cdma2000.chip_channel("veh-a", 200, noise_db=-20), [chips])[0].data()
    learnt, given, wrong = (
        error_db(outputs(cdma2000.kalman_equalizer(learner=one), [gain * samples])[0], chips)
        for one in (None, cdma2000.given_doppler(200), cdma2000.given_doppler(20))
    )
    assert given == pytest.approx(learnt, abs=0.3) and wrong > learnt + 2


def test_sparing_a_resting_learner_its_calls_changes_nothing():
    """Past the fit at the eleventh stretch, a rest, and a new path that ends the next rest."""
    chips = np.tile(pilot_chips(0, 0, 3 * 32768), 15) / np.float32(3)
    samples = chips + gaussian(0, len(chips)) / 10
    samples[-200_000:] += chips[-200_005:-5]
    spared, called = (
        outputs(cdma2000.kalman_equalizer(passes=1, learner=one), [samples])
        for one in (None, cdma2000.tap_learner())
    )
    for found, expected in zip(spared, called, strict=True):
        np.testing.assert_array_equal(found, expected)
    assert abs(spared[2].reshape(-1, SEARCHED)[-100:, EARLY + 5]).min() > 0.9
