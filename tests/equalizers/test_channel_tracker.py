"""The learner, and the blocks that track vectors of estimates."""

import numpy as np
import pytest
from equalizers_support import jakes
from gnuradio.kalmanchan import adapt, dsp
from gnuradio.kalmanchan.blocks.python_block import vector
from outside_fading import SHARE_BELOW, fading
from scipy import signal
from single_carrier_support import SIGNALS, needs_signals
from support import db, gaussian, tag_offsets, through
from wiener_smoother import wiener

POWERS = np.array([1, 0.3, 0.1])
OUTPUTS = (vector(np.complex64, 3), vector(np.float32, 3))


def scene(doppler, noise_var, steps=4096, seed=1):
    channel = jakes(seed, steps, 3, doppler) * np.sqrt(POWERS)
    noisy = channel + gaussian(seed, steps, 3) * np.sqrt(noise_var)
    return channel, noisy.astype(np.complex64)


def learnt(estimates):
    learner, restarts = adapt.FadingLearner(3), 0
    for batch in np.split(estimates, len(estimates) // 256):
        learner.observe(batch)
        restarts += learner.restarted
    return learner, restarts


def track(estimates, *more, lag=0, **settings):
    block = adapt.channel_tracker(3, lag, known_noise=bool(more))
    return [sink.data() for sink in through(block, [estimates, *more], OUTPUTS, **settings)]


def error_db(estimates, channel):
    return db(np.mean(abs(estimates - channel)[len(channel) // 2 :] ** 2))


@pytest.mark.parametrize(("doppler", "level"), [(0.002, 1), (0.03, 1e-9), (0.4, 1e9)])
def test_it_learns_the_doppler_the_powers_and_the_noise(doppler, level):
    learner, restarts = learnt(scene(doppler, 0.01)[1] * level)
    assert learner.doppler == pytest.approx(doppler, rel=0.2)
    assert learner.powers / level**2 == pytest.approx(POWERS, rel=0.25)
    assert learner.noise_var / level**2 == pytest.approx([0.01] * 3, rel=0.25)
    assert [m.autocorrelation[0].real for m in learner.models] == pytest.approx(learner.powers)
    assert restarts == 0


def test_it_learns_a_static_channel_with_a_frequency_offset():
    learner = learnt(scene(0, 0.01)[1] * np.exp(0.02j * np.pi * np.arange(4096))[:, None])[0]
    assert learner.doppler < 1e-3
    assert learner.doppler_offset == pytest.approx(0.01, rel=0.05)


@pytest.mark.parametrize(
    "missing", [np.arange(2048) % 3 > 0, np.random.default_rng(0).random(2048) < 0.2]
)
def test_it_learns_through_holes(missing):
    estimates = scene(0.04, 0.01, 2048)[1]
    estimates[missing] = np.nan
    learner = learnt(estimates)[0]
    assert learner.doppler == pytest.approx(0.04, rel=0.2)
    assert learner.noise_var == pytest.approx([0.01] * 3, rel=0.25)


@pytest.mark.parametrize("lag", [0, 8])
def test_it_is_within_1_db_of_a_smoother_that_is_given_the_statistics(lag):
    channel, noisy = scene(0.02, 0.03)
    models = [adapt.ArModel.jakes(0.02, 16, power) for power in POWERS]
    estimates, variances = track(noisy, lag=lag)
    assert (
        error_db(estimates, channel)
        < error_db(dsp.ar_kalman(noisy, 0.03, models, lag)[0], channel) + 1
    )
    assert db(variances[2048:].mean()) == pytest.approx(error_db(estimates, channel), abs=1.5)


def test_it_predicts():
    channel, noisy = scene(0.03, 1e-3)
    predicted, variances = track(noisy, lag=-4)
    error = error_db(predicted[:-4], channel[4:])
    assert error < error_db(channel[:-4], channel[4:]) - 10
    assert db(variances[2048:].mean()) == pytest.approx(error, abs=2)


@pytest.mark.parametrize("lag", [-127, -3, 0, 127])
def test_the_arrays_and_the_block_take_the_same_gaps_and_lags(lag):
    noisy = scene(0.02, 0.03, 256)[1]
    holed = noisy.copy()
    for n, nothing in enumerate((0, np.nan, np.inf, 1e-25, 1e25)):
        noisy[n::10], holed[n::10] = nothing, np.nan
    learner = adapt.FadingLearner(3, order=16, skirts=True)
    learner.observe(noisy)
    expected = dsp.ar_kalman(holed, learner.noise_var, learner.models, lag)
    arrays = dsp.ar_kalman(noisy, learner.noise_var, learner.models, lag)
    np.testing.assert_array_equal(arrays, expected)
    np.testing.assert_allclose(track(noisy, lag=lag), expected, atol=1e-4)


@pytest.mark.parametrize("spectrum", SHARE_BELOW)
@pytest.mark.parametrize(("doppler", "spacing"), [(0.002, 1), (0.002, 3), (0.01, 6)])
def test_slow_fading_and_gaps_cost_little_at_0_db(spectrum, doppler, spacing):
    channel = fading(1, 2048 * spacing, 3, doppler, spectrum)
    noisy = np.zeros_like(channel)
    noisy[::spacing] = channel[::spacing] + gaussian(2, 2048, 3)
    least = error_db(
        wiener(noisy[::spacing], spectrum, doppler * spacing, 1, 8), channel[::spacing]
    )

    estimates, variances = (values[::spacing] for values in track(noisy, lag=8 * spacing))
    error = error_db(estimates, channel[::spacing])
    assert error < least + 1
    assert db(variances[1024:].mean()) == pytest.approx(error, abs=1)

    learner = adapt.FadingLearner(3, skirts=spacing == 1)
    learner.observe(noisy)
    estimates = dsp.ar_kalman(noisy, learner.noise_var, learner.models, 8 * spacing)[0]
    assert error_db(estimates[::spacing], channel[::spacing]) < least + 1


@needs_signals
@pytest.mark.parametrize("name", ["vor", "qosam"])
def test_on_shortwave_pilots_with_gaps_it_beats_every_one_pole_filter_at_0_db(name):
    pilots = np.load(SIGNALS / f"drm_{name}.npy")[:, 1:25]
    noisy = (pilots + gaussian(0, *pilots.shape)).astype(np.complex64)
    tracked = through(adapt.channel_tracker(24, 16), [noisy], [vector(np.complex64, 24)])[0].data()
    # Each carrier's pilots, without the gaps between them.
    truth, raw, tracked = (
        np.transpose([column[np.isfinite(pilots[:, k])][:750] for k, column in enumerate(rows.T)])
        for rows in (pilots, noisy, tracked)
    )
    one_pole = (signal.lfilter([a], [1, a - 1], raw, 0) for a in np.geomspace(0.02, 1, 20))
    assert error_db(tracked, truth) < min(error_db(one, truth) for one in one_pole)


def test_known_variances_weigh_the_estimates():
    noise_var = np.where(np.random.default_rng(0).random((2048, 3)) < 0.5, 0.3, 0.003)
    channel, noisy = scene(0.02, noise_var, 2048)
    weighed = track(noisy, noise_var.astype(np.float32))[0]
    assert error_db(weighed, channel) < error_db(track(noisy)[0], channel) - 6


def test_it_recovers_from_gaps_and_level_jumps():
    channel, noisy = scene(0.02, 0.01, 7000)
    level = np.repeat(np.float32([1, 1e9, 1e-9]), [1900, 2000, 3100])[:, None]
    noisy *= level
    noisy[:300], noisy[800:900], noisy[4900:5000], noisy[5100] = 0, np.nan, 0, np.inf
    estimates = track(noisy, lag=4)[0] / level
    assert np.isfinite(estimates).all()
    for calm in (slice(1000, 1700), slice(2500, 3800), slice(5200, None)):
        assert error_db(estimates[calm], channel[calm]) < db(0.01) - 6


def test_chunks_do_not_matter_and_tags_and_the_tail_come_through():
    noisy = scene(0.02, 0.01, 700)[1]
    noisy[400:] *= 100
    sinks = []
    for max_items in (3, 10_000):
        chain = [adapt.adaptation(3, batch=50), adapt.kalman_bank(3, 5)]
        sinks += through(chain, [noisy], OUTPUTS[:1], {"mine": 1}, max_items=max_items)
    assert len(sinks[0].data()) == 700 and np.array_equal(sinks[0].data(), sinks[1].data())
    assert tag_offsets(sinks[0], "mine") == [0] and len(sinks[0].tags) == 1


@pytest.mark.parametrize("wrong", [{"modes": 0}, {"lag": 128}, {"order": 0}, {"batch": 1e9}])
def test_a_bad_argument_is_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        adapt.channel_tracker(**{"modes": 1} | wrong)
