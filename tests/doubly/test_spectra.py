"""`kalman` on fading that has no Jakes spectrum."""

from dataclasses import replace

import numpy as np
import pytest
from doubly_support import FRAMES, kalman_bits, noise, perfect_bits, signal
from gnuradio.kalmanchan import doubly
from gnuradio.kalmanchan.doubly.learning.model import AnyFading, JakesFading
from gnuradio.kalmanchan.doubly.learning.shape import phase_walk
from outside_fading import CONDITIONS, fading, oscillator
from scipy import special
from support import gaussian, through

DOPPLER = 0.005
MOST_LOSS_DB = {"tmp": 1.5, "fmp": 2.5}
MOST_LOSS_WITH_PHASE_NOISE_DB = 4.5


def watched(log):
    """The default learner, which notes the models that it gives."""

    class learner:
        def __init__(self):
            self.inner = doubly.em_learner()()

        def learn(self, statistics):
            log.append(self.inner.learn(statistics))
            return log[-1]

    return learner


@pytest.mark.parametrize("condition", CONDITIONS)
@pytest.mark.parametrize("link", FRAMES)
def test_the_loss_to_perfect_at_one_error_in_a_hundred(link, condition):
    frame = FRAMES[link]()
    given = signal(frame, DOPPLER, np.inf, 100_000 // frame.length, condition=condition)
    clean = given.received

    def ber(snr_db, blind):
        given.received = clean + noise(0, clean.size, snr_db).reshape(clean.shape)
        bits = kalman_bits(frame, given.received) if blind else perfect_bits(frame, given, snr_db)
        return np.mean((bits != given.bits)[len(bits) // 10 :])

    near_db = {"tmp": (9.5, 11.5), "fmp": (13.3, 14.3)}[link][condition == "slow-and-fast"]
    around_db = [near_db + 1, near_db - 1]
    rates = [ber(snr_db, blind=False) for snr_db in around_db]
    assert rates[0] < 0.01 < rates[1]
    perfect_db = np.interp(np.log(0.01), np.log(rates), around_db)
    loss_db = MOST_LOSS_WITH_PHASE_NOISE_DB if condition == "phase-noise" else MOST_LOSS_DB[link]
    assert ber(perfect_db + loss_db, blind=True) < 0.01


@pytest.mark.parametrize(("condition", "width"), [("flat", (2 / 3) ** 0.5), ("gaussian", 0.5**0.5)])
def test_the_doppler_is_that_of_a_jakes_spectrum_as_wide(condition, width):
    frame = doubly.tmp_frame()
    block, given = (
        doubly.iterative_receiver(frame, 1),
        signal(frame, DOPPLER, 20, 400, 0, None, condition),
    )
    through(block, [given.received.ravel()], [np.uint8])
    assert block.status["doppler_hz"] == pytest.approx(width * DOPPLER, rel=0.07)
    assert block.status["snr_db"] == pytest.approx(20, abs=0.7)


def test_it_follows_the_spectrum_from_jakes_to_gaussian_and_back():
    frame, log = doubly.tmp_frame(), []
    parts = [
        signal(frame, DOPPLER, 15, 480),
        signal(frame, DOPPLER, 15, 320, seed=3, condition="gaussian"),
        signal(frame, DOPPLER / 3, 15, 1600, seed=6),
    ]
    bits = kalman_bits(frame, np.concatenate([part.received for part in parts]), watched(log))
    assert np.mean(bits[576:800] != parts[1].bits[96:]) < 2e-3
    shaped = [model.filter.patience > 1 for model in log if model.filter]
    assert any(shaped) and not shaped[-1]


def test_a_short_burst_gets_the_shape_too():
    frame = doubly.tmp_frame()
    given = signal(frame, DOPPLER, 20, 32, condition="slow-and-fast")
    assert np.mean((kalman_bits(frame, given.received) != given.bits)[2:]) < 1e-3


@pytest.mark.parametrize("link", FRAMES)
def test_a_learner_gets_the_taps_in_the_steps_that_it_asks_for(link):
    frame, step, measured = FRAMES[link](), 33, []
    given = signal(frame, 1e-3, 40, 3 * (2560 // frame.length))

    class learner:
        def __init__(self):
            self.inner = doubly.given_statistics(1, 1e-3, 40)()

        def learn(self, statistics):
            measured.append(statistics.measured)
            model = self.inner.learn(statistics)
            return model and replace(model, measure_step=step)

    kalman_bits(frame, given.received, learner)
    found = np.concatenate(measured).reshape(-1, frame.channel_len)
    assert len(found) == given.sent.size // step
    taps = given.taps.reshape(-1, frame.channel_len)[: len(found) * step]
    expected = taps.reshape(len(found), step, -1).mean(1)
    gain = np.vdot(expected, found) / np.vdot(expected, expected)  # the receiver sets the level
    assert np.mean(abs(found / gain - expected)[5:] ** 2) < 1e-3 * np.mean(abs(expected) ** 2)


@pytest.mark.parametrize(
    ("doppler", "length", "hop"), [(0.01, 80, 80), (0.005, 36, 8), (1e-4, 8192, 8192)]
)
def test_any_autocorrelation_gives_the_model_that_jakes_lines_give(doppler, length, hop):
    def covariances(spectrum):
        model = spectrum.basis(length, 4, hop)
        basis = model.basis[:: length // 16]
        return basis @ basis.T, basis @ model.transition @ basis.T

    general = AnyFading(doppler, lambda lags: special.j0(2 * np.pi * doppler * lags))
    np.testing.assert_allclose(covariances(general), covariances(JakesFading(doppler)), atol=1e-5)


@pytest.mark.parametrize("linewidth", [0, 5e-4])
def test_the_walk_of_a_common_phase_is_measured(linewidth):
    steps, step = 8000, 20
    taps = (
        fading(1, steps * step, 8, 0.002, "gaussian")
        * oscillator(2, steps * step, linewidth)[:, None]
    )
    series = taps.reshape(steps, step, 8).mean(1) + 0.05 * gaussian(3, steps * 8).reshape(steps, 8)
    assert phase_walk(series) == pytest.approx(2 * np.pi * linewidth * step, rel=0.2)
