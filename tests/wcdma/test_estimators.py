"""Least squares on chips, and the estimators that refine it, at slot rate."""

import numpy as np
import pytest
from gnuradio.kalmanchan import adapt, dsp, wcdma
from gnuradio.kalmanchan.wcdma import codes
from gnuradio.kalmanchan.wcdma.baselines import bounds
from gnuradio.kalmanchan.wcdma.baselines.slot_rate import draw_slots, refine, settled_errors
from gnuradio.kalmanchan.wcdma.methods import PAPER_METHODS
from scipy import linalg, signal
from support import db, gaussian, through
from wcdma_support import (
    ESTIMATE,
    KNOWN_PARAMETERS,
    LEARNT_PARAMETERS,
    ls_streams,
    nmse_db,
    power,
    taps_item,
)

REFINERS = list(PAPER_METHODS)[1:]


def outputs(block, inputs, items):
    return [sink.data() for sink in through(block, inputs, items)]


def pilots_through(taps, slots, pilot):
    return signal.lfilter(taps, 1, np.resize(pilot, slots * 2560)).astype(np.complex64)


@pytest.mark.parametrize("phases", [1, 3])
def test_exact_ls_is_the_textbook_solution(simd_target, phases):
    samples, taps = gaussian(1, 17 * 2560 * phases), 7
    block = wcdma.ls_estimator(3, channel_len=taps, samples_per_chip=phases, secondary_pilots=[9])
    items = [taps_item(taps * phases, kind) for kind in (np.complex64, np.float32)] * 3
    estimates = outputs(block, [samples], items)[::2]
    pilots = codes.dedicated_pilot(3, 10), codes.common_pilot(3), codes.common_pilot(3, 9)
    windows = np.arange(2048, 2560 + taps - 1), np.arange(2560), np.arange(2560)
    for estimate, pilot, window in zip(estimates, pilots, windows, strict=True):
        assert len(estimate) == 17
        for slot in (0, 14, 15):
            rows = slot * 2560 + window
            hankel = pilot[(rows[:, None] - np.arange(taps)) % 38400]
            expected = np.linalg.lstsq(hankel, samples.reshape(-1, phases)[rows], rcond=None)[0]
            np.testing.assert_allclose(estimate[slot], expected.ravel(), atol=1e-5)


@pytest.mark.parametrize("form", ["exact", "correlator"])
def test_the_tail_taps_give_the_error_variance(form):
    estimates = outputs(
        wcdma.ls_estimator(ls_form=form), [3 * gaussian(2, 600 * 2560)], ESTIMATE * 2
    )
    for port, chips, excess in ((0, 512, 1.029), (2, 2560, 1.006)):
        expected = 9 / chips * (excess if form == "exact" else 1)
        assert power(estimates[port]) == pytest.approx(expected, rel=0.03)
        assert estimates[port + 1].mean() == pytest.approx(expected, rel=0.03)


def test_only_the_correlator_has_a_floor():
    taps = gaussian(3, 16)
    samples = pilots_through(taps, 16, codes.dedicated_pilot(0, 10))
    exact, correlator = (
        outputs(wcdma.ls_estimator(ls_form=form), [samples], ESTIMATE[:1])[0][:-1]
        for form in ("exact", "correlator")
    )
    assert nmse_db(exact, taps) < -100
    assert nmse_db(correlator, taps) == pytest.approx(db(15 / 512), abs=1)


def test_riccati_bounds_solve_the_matrix_equations():
    covariance, noise, rho = np.array([[2, 0.6 + 0.3j], [0.6 - 0.3j, 0.5]]), [0.7, 0.1], 0.95
    one = np.eye(2)
    predicted = linalg.solve_discrete_are(rho * one, one, (1 - rho**2) * covariance, np.diag(noise))
    filtered = np.linalg.inv(np.linalg.inv(predicted) + np.diag(np.reciprocal(noise)))
    gain = rho * filtered @ np.linalg.inv(predicted)
    smoothed = filtered + gain @ (filtered - predicted) @ gain.conj().T
    found = wcdma.riccati_bounds(covariance, noise, rho)
    np.testing.assert_allclose(found, (predicted, filtered, smoothed), atol=1e-9)


def test_steady_state_errors_with_known_parameters():
    for case, expected in KNOWN_PARAMETERS.items():
        found = [wcdma.steady_state_nmse_db(method, *case) for method in REFINERS]
        np.testing.assert_allclose(found, expected, atol=0.02)


def test_errors_with_learnt_parameters():
    cases = (-20, 0.99, 0.9), (-10, 0.9, 0.6)
    drawn = [draw_slots(*case, 10000, seed) for case in cases for seed in range(3)]
    # Between them, these use every block in each of its forms.
    methods = "combined", "combined-em", "em-combined-smoother", "em-joint"
    for method, errors in settled_errors(methods, drawn).items():
        expected = [LEARNT_PARAMETERS[case][REFINERS.index(method)] for case in cases]
        assert db(errors.reshape(len(cases), -1).mean(axis=1)) == pytest.approx(expected, abs=0.3)


def with_known_parameters(taps, variances, rho, correlation):
    deviations = np.sqrt(variances[0, :, 0])
    whitened = bounds.beam_covariance(correlation) / np.outer(deviations, deviations)
    estimate = 0
    for strength, vector in zip(*(part.T for part in np.linalg.eigh(whitened)), strict=True):
        unit = adapt.ArModel.from_autocorrelation([1, rho])
        models = [unit.scaled(max(strength, 1e-9) * tap) for tap in bounds.tap_powers("veh-a")]
        mode = dsp.ar_kalman(vector / deviations @ taps, 1, models)[0]
        estimate += deviations[0] * vector[0] * mode
    return estimate


@pytest.mark.parametrize("case", [(-20, 0.99, 0.9), (-10, 0.9, 0.9)])
def test_the_lag_fit_nears_the_bound_after_1500_slots(case):
    errors = np.zeros(3)
    for seed in range(6):
        true, taps, variances = draw_slots(*case, 1950, seed)
        estimates = [with_known_parameters(taps, variances, *case[1:])]
        for across_taps in (False, True):
            tracker = wcdma.kalman_tracker(lag=0, tap_correlation=across_taps)
            estimates += outputs(tracker, ls_streams(taps, variances), ESTIMATE[:1])
        errors += [16 * power((estimate - true[:, 0])[1500:]) / 6 for estimate in estimates]
    bound, by_tap, across = db(errors)
    assert bound == pytest.approx(wcdma.steady_state_nmse_db("em-joint", *case), abs=0.25)
    assert by_tap - bound < 0.2
    assert across - bound < (0.2 if case[0] == -20 else -0.4)


def test_the_tracker_follows_any_spectrum_and_drops_empty_taps():
    slots = np.arange(1500)[:, None]
    true = np.zeros((1500, 2, 16), complex)
    lines = np.exp(2j * np.pi * slots * np.array([200, 330]) / 1500)
    true[:, :, 4:7] = (lines @ gaussian(1, 2, 3))[:, None] * [[1], [0.5j]]
    variances = np.full(true.shape, 0.2)
    inputs = ls_streams(true + 0.2**0.5 * gaussian(2, *true.shape), variances)
    tracker = wcdma.kalman_tracker()
    estimate, claimed = outputs(tracker, inputs, ESTIMATE)
    error = power((estimate - true[:, 0])[750:])
    assert db(error / 0.2) < -18 and abs(db(claimed[750:].mean() / error)) < 3
    assert 200 < tracker.status["doppler_offset_hz"] < 330 and tracker.status["taps"] <= 5


@pytest.mark.parametrize("slots", [1, 2, 20, 151])
def test_every_slot_of_a_short_stream_comes_out(slots):
    true, taps, variances = draw_slots(10, 0.99, 0.9, slots, 0)
    for estimate in refine(["kalman", "em-combined-smoother"], taps, variances):
        assert len(estimate) == slots and nmse_db(estimate, true[:, 0]) < -15


def test_the_interpolator_follows_a_tone():
    def tone(chips):
        return np.exp(2j * np.pi * 153 * chips[:, None] / 3.84e6).astype(np.complex64)

    block = wcdma.channel_interpolator(1)
    fine = outputs(block, [tone(2304 + 2560 * np.arange(50))], [np.complex64])[0]
    assert len(fine) == 500
    assert nmse_db(fine[30:-20], tone(128 + 256 * np.arange(500))[30:-20, 0]) < -60
