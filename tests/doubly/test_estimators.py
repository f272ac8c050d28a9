"""The estimators of the thesis, against its equations with dense matrices and its scenarios."""

import numpy as np
import pytest
from doubly_support import FRAMES, error_db, regressors, signal
from gnuradio.kalmanchan import doubly
from gnuradio.kalmanchan.doubly.baselines.predictors import Predictor, make_smoother, methods_for
from gnuradio.kalmanchan.doubly.learning.model import Statistics, fit_basis
from scipy import linalg, special
from support import db, through

# NMSE in dB by (Doppler, SNR), from a separate float64 simulation of 5120 frames.
NMSE_DB = {
    "tmp": {
        (0.01, 5): (-2.36, -3.70, -3.98, -3.17, -3.15, -3.34, -4.47),
        (0.01, 15): (-2.82, -6.77, -7.59, -6.35, -6.28, -6.88, -8.63),
        (0.01, 25): (-2.88, -10.77, -11.72, -10.04, -9.97, -10.86, -13.75),
        (0.002, 15): (-19.27, -21.23, -21.89, -20.81, -20.78, -21.36, -22.20),
        (0.005, 15): (-12.93, -16.52, -17.58, -15.71, -15.63, -17.16, -18.50),
        (0.02, 15): (-1.17, -2.80, -2.86, -2.61, -2.59, -2.58, -3.31),
    },
    "fmp": {
        (0.01, 5): (-4.42, -5.60, -5.80, -5.38, -6.33),
        (0.01, 15): (-6.36, -8.70, -9.21, -8.55, -9.92),
        (0.01, 25): (-6.74, -10.44, -11.15, -10.13, -12.06),
        (0.002, 15): (-16.52, -17.65, -19.18, -17.90, -19.90),
        (0.005, 15): (-10.92, -13.39, -14.19, -13.44, -14.75),
        (0.02, 15): (-3.31, -4.63, -4.81, -4.44, -5.25),
    },
}
POINTS = [(link, *point) for link, table in NMSE_DB.items() for point in table]
SMALL = {"tmp": doubly.tmp_frame(30, 3), "fmp": doubly.fmp_frame(18, 3, 3, 6, 2)}
POWERS = np.array([0.6, 0.3, 0.1])


def estimates(frame, method, stats, given, **settings):
    estimator = Predictor(frame, method, stats, **settings)
    if estimator.learns_from == "smoothed":
        return estimator.run(
            given.received, make_smoother(frame, stats).smooth(given.received, given.sent)
        )
    return estimator.run(given.received, given.taps if method == "ptp" else given.sent)


@pytest.mark.parametrize(("link", "doppler", "snr_db"), POINTS)
def test_the_errors_are_those_of_the_thesis_scenarios(link, doppler, snr_db):
    frame = FRAMES[link]()
    expected = dict(zip(methods_for(link == "tmp"), NMSE_DB[link][doppler, snr_db], strict=True))
    for method in ("pw", "ptp"):
        exact = doubly.nmse_db(frame, method, doppler, snr_db, past_frames=1 + (link == "tmp"))
        assert exact == pytest.approx(expected[method], abs=0.011)
    if (doppler, snr_db) != (0.01, 15):
        del expected["pdw"]  # slow, and tested exactly below
    given = signal(frame, doppler, snr_db, 2532)
    stats = Statistics.checked(frame, 1, doppler, -snr_db)
    for method, nmse_db in expected.items():
        scored = np.s_[32:, : frame.scored]
        found = estimates(frame, method, stats, given)[scored]
        assert error_db(found, given.taps[scored]) == pytest.approx(nmse_db, abs=0.15), method


def dense_wiener(frame, given, doppler, noise_var, directed):
    """The last of three frames, by eq. 2.11 or 2.13 with every tap sample as an unknown."""
    length, taps = frame.length, frame.channel_len
    lags = linalg.toeplitz(special.j0(2 * np.pi * doppler * np.arange(3 * length)))
    mean = np.tile(frame.pilots, (4, 1))
    unknown = np.ones(4)
    if directed:
        mean[:3], unknown[:3] = given.sent[-4:-1], 0
    known = regressors(mean, taps)[length:].astype(complex)
    model = linalg.block_diag(*known[:, None])
    channel = np.kron(lags, np.diag(POWERS))
    data = np.kron(np.diag(unknown), frame.data_covariance())
    noise = noise_var * np.eye(3 * length) + 0j
    for tap, power in enumerate(POWERS):
        window = slice(length - tap, 4 * length - tap)
        noise += power * lags * data[window, window]
    seen = model @ channel @ model.conj().T + noise
    whole = channel @ model.conj().T @ np.linalg.solve(seen, given.received[-3:].ravel())
    return whole.reshape(3, length, taps)[-1]


@pytest.mark.parametrize("link", SMALL)
@pytest.mark.parametrize("method", ["pw", "pdw"])
def test_the_wiener_estimators_solve_the_dense_equations(link, method, simd_target):
    frame = SMALL[link]
    given = signal(frame, 0.012, 20, 6, powers=POWERS)
    found = estimates(frame, method, Statistics(0.012, 0.01, POWERS), given, past_frames=2)[-1]
    assert error_db(found, dense_wiener(frame, given, 0.012, 0.01, method == "pdw")) < -80


@pytest.mark.parametrize(("taps", "subframe_len"), [(3, 10), (11, 30)])
def test_the_smoother_is_the_textbook_kalman_filter(taps, subframe_len, simd_target):
    frame, powers = doubly.tmp_frame(60, taps), np.linspace(1, 2, taps) / taps
    given = signal(frame, 0.01, 20, 4, powers=powers)
    smoother = doubly.subframe_smoother(frame, 1, 0.01, -20, subframe_len, powers)
    streams, item = [given.received.ravel(), given.sent.ravel()], np.dtype((np.complex64, (taps,)))
    found = through(smoother, streams, [item])[0].data().reshape(-1, subframe_len, taps)

    model = fit_basis(0.01, subframe_len, 3 if subframe_len == 10 else 5)
    step, drive = np.kron(model.transition, np.eye(taps)), np.kron(model.drive, np.diag(powers))
    state, covariance = np.zeros(len(step)), np.kron(np.eye(len(model.drive)), np.diag(powers))
    sent = regressors(given.sent, taps).reshape(found.shape)
    for x, y, taps_found in zip(sent, given.received.reshape(len(sent), -1), found, strict=True):
        rows = np.array([np.kron(u, x_n) for u, x_n in zip(model.basis, x, strict=True)])
        reach = covariance @ rows.conj().T
        gain = reach @ np.linalg.inv(rows @ reach + 0.01 * np.eye(len(y)))
        state, covariance = state + gain @ (y - rows @ state), covariance - gain @ reach.conj().T
        assert error_db(taps_found, model.basis @ state.reshape(-1, taps)) < -60
        covariance = (covariance + covariance.conj().T) / 2
        state, covariance = step @ state, step @ covariance @ step.T + drive


@pytest.mark.parametrize("doppler", [0, 1e-4, 0.01, 0.04])
def test_the_block_model_is_stable_and_has_the_jakes_covariance(doppler):
    model = fit_basis(doppler, 80, int(np.ceil(160 * doppler)) + 4)
    jakes = linalg.toeplitz(special.j0(2 * np.pi * doppler * np.arange(160)))
    assert np.linalg.norm(model.transition, 2) <= 1
    np.testing.assert_allclose(model.basis @ model.basis.T, jakes[:80, :80], atol=2e-3)
    np.testing.assert_allclose(
        model.basis @ model.transition @ model.basis.T, jakes[80:, :80], atol=0.03
    )


@pytest.mark.parametrize("method", ["pdk", "lcp", "lckp"])
def test_single_precision_holds_for_a_slow_and_clean_channel(method):
    frame = doubly.tmp_frame()
    given = signal(frame, 2e-4, 50, 3000)
    found = estimates(frame, method, Statistics.checked(frame, 1, 2e-4, -50), given)
    assert db(np.mean(abs(found - given.taps)[-500:, :72] ** 2) * 8) < -50


@pytest.mark.parametrize("method", ["pdw", "pdk", "lcp", "lcpd", "lckp"])
def test_a_frames_own_data_is_not_used_for_it(method):
    frame = doubly.tmp_frame()
    given, stats = signal(frame, 0.01, 15, 5), Statistics.checked(frame, 1, 0.01, -15)
    honest = estimates(frame, method, stats, given)
    given.sent[3, :65] *= -1
    misled = estimates(frame, method, stats, given)
    np.testing.assert_array_equal(misled[:4], honest[:4])
    assert error_db(misled[4], honest[4]) > -10
