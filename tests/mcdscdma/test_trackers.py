import itertools

import numpy as np
import pytest
from gnuradio.kalmanchan import _native, adapt, mcdscdma
from gnuradio.kalmanchan.blocks.python_block import vector
from mcdscdma_support import NOISE_GAIN, received, track
from scipy import linalg, signal
from support import gaussian, through

FIGURE_2 = np.array([-1.6279, 0.9960])


def paper_filters(y, b, noise_var):
    """Eqs. 13 to 25 in the paper's own matrices, for known symbols."""
    a, a_cov, drive = np.array([-1.8, 0.9], complex), 0.01 * np.eye(2), 0.01
    h, p = np.zeros(2, complex), np.eye(2)
    for n in range(len(y)):
        phi, row = np.array([-a, [1, 0]]), np.array([b[n], 0])
        alpha, c = y[n] - row @ h, (row @ p @ row).real + noise_var
        k = phi @ p @ row / c
        next_h = phi @ h + k * alpha
        next_p = phi @ (p - np.outer(p @ row, row @ p) / c) @ phi.conj().T + np.diag([drive, 0])
        gain = a_cov @ -h.conj() / (h @ a_cov @ h.conj() + abs(k[0]) ** 2 * c)
        a, a_cov = a + gain * (next_h[0] + h @ a), a_cov + np.outer(gain, h @ a_cov)
        bracket = (next_p - phi @ p @ phi.conj().T)[0, 0].real + abs(k[0] * alpha) ** 2
        drive = max(drive + (bracket - drive) / (n + 2), drive / 2)
        yield h[0], *a, drive
        h, p = next_h, (next_p + next_p.conj().T) / 2


def test_the_cross_coupled_filters_are_the_papers_equations():
    _, sent, y, _ = received(4, 2, 0.1, 20)
    _, _, gains, parameters = track([y, sent], "cross-coupled", noise_var=0.01, genie=True)
    for carrier in range(2):
        expected = np.array(list(paper_filters(y[:, carrier], sent, 0.01)))
        np.testing.assert_allclose(gains[:, carrier], expected[:, 0], atol=1e-4)
        np.testing.assert_allclose(parameters[:, carrier], expected[:, 1:], atol=1e-4)


def test_the_parameters_of_figure_2_are_reached_by_symbol_500():
    framing = {"training_symbols": 200, "frame_symbols": 512}
    _, _, y, _ = received(200, 1, 500 / 3600, 25, fading="ar2", **framing)
    told = {"noise_var": NOISE_GAIN * 10**-2.5, "restart_each_frame": True}
    runs = track([y], "cross-coupled", **told, **framing)[3].reshape(200, 512, 3)
    errors = abs(runs[..., :2] - FIGURE_2).max(2)
    assert np.median(errors[:, 3]) > 0.1
    assert np.mean(errors[:, 499] < 0.05) >= 0.98
    np.testing.assert_allclose(np.median(runs[:, 499, :2].real, axis=0), FIGURE_2, atol=0.008)


def test_higher_orders_of_the_cross_coupled_filters_gain_in_fast_fading():
    bits, _, y, _ = received(150, 1, 0.14, 15)
    ber = [np.mean(track([y], "cross-coupled", order=order)[0] != bits) for order in (1, 2, 6)]
    assert ber[0] > 1.2 * ber[1] and ber[1] > 1.1 * ber[2]
    assert ber[1] == pytest.approx(6.84e-2, rel=0.1)  # as when it is told the noise


def test_the_search_finds_the_most_likely_bits(simd_target):
    """Against every sequence, scored by the Gaussian density. The trellis has merged none yet."""
    model, noise_var, count = adapt.ArModel.jakes(0.1, 6), 0.3, 5
    phi = np.vstack([model.coefficients, np.eye(5, 6)])
    states = np.array([np.linalg.matrix_power(phi, n)[0] for n in range(count)])
    drive = linalg.toeplitz(np.r_[0, states[:-1, 0]], np.zeros(count))
    covariance = states @ states.conj().T + model.drive_variance * drive @ drive.conj().T
    precision = np.linalg.inv(covariance + noise_var * np.eye(count))
    candidates = np.array([(1, *d) for d in itertools.product((1, -1), repeat=count - 1)])
    for y in gaussian(0, 50, count, 2):
        search = _native.mcdscdma.SurvivorSearch(2, 6, 8)
        search.set_model(model, noise_var)
        llr = search.detect(np.pad(y, ((0, 8), (0, 0)), constant_values=np.nan), np.eye(1, 13)[0])[
            0
        ]
        z = candidates.cumprod(1)[..., None] * y
        costs = np.einsum("cim,ij,cjm->c", z.conj(), precision, z).real
        np.testing.assert_equal(np.signbit(llr[8:]), candidates[costs.argmin()] < 0)


def test_every_simd_target_decodes_fast_fading(simd_target):
    bits, _, y, _ = received(40, 3, 0.14, 20)
    assert np.sum(track([y])[0][240:] != bits[240:]) == 0


def test_kalman_looks_no_further_than_its_lag():
    _, _, y, _ = received(20, 1, 0.14, 10)
    whole = track([y], lag=8)
    for cut in (300, 2 * 256 + 100, 4000):
        changed = track([np.concatenate([y[:cut], 1e3 * gaussian(1, len(y) - cut, 1)])], lag=8)
        settled = cut - 8 - 16 * (cut // 256 + 1)
        np.testing.assert_equal(changed[1][:settled], whole[1][:settled])
        assert not np.array_equal(changed[1][: settled + 1], whole[1][: settled + 1])


@pytest.mark.parametrize("method", ["kalman", "cross-coupled"])
def test_the_likelihood_ratios_tell_how_often_bits_are_wrong(method):
    bits, _, y, _ = received(200, 2, 0.05, 6)
    decided, llr, *_ = track([y], method)
    np.testing.assert_equal(decided, np.signbit(llr))
    for low, high in ((0, 1), (1, 3), (3, 5)):
        chosen = (abs(llr) >= low) & (abs(llr) < high)
        promised = np.mean(1 / (1 + np.exp(abs(llr[chosen]))))
        assert 0.5 < np.mean(decided[chosen] != bits[chosen]) / promised < 2


def test_kalman_reports_what_it_learns_and_follows_a_change():
    slow, fast = received(40, 1, 0.002, 25), received(80, 1, 0.14, 18, seed=1)
    turning = fast[2] * np.exp(2j * np.pi * 0.05 * np.arange(len(fast[2])))[:, None]
    block = mcdscdma.tracker()
    y = np.concatenate([slow[2], turning], dtype=np.complex64)
    decided = through(block, [y], [np.uint8])[0].data()
    assert np.mean(decided[44 * 240 :] != fast[0][4 * 240 :]) < 0.017
    assert block.status["snr_db"] == pytest.approx(18, abs=1)
    assert block.status["doppler_hz"] == pytest.approx(504, rel=0.05)
    assert block.status["doppler_offset_hz"] == pytest.approx(180, abs=25)


@pytest.mark.parametrize("level", [1e-9, 1, 1e9])
def test_the_parameter_filter_block_gives_the_least_squares_fit(level):
    polynomials = [1, -1.2 - 0.5j, 0.3 + 0.4j], [1, *FIGURE_2]
    noise = gaussian(0, 2, 5000)
    h = np.array([signal.lfilter([0.1], a, u) for a, u in zip(polynomials, noise, strict=True)]).T
    block = adapt.ar_parameter_filter(modes=2)
    (sink,) = through(
        block, [np.ascontiguousarray(level * h, np.complex64)], [vector(np.complex64, 6)]
    )
    for mode, found in enumerate(sink.data()[-1].reshape(2, 3)):
        past = np.array([h[1:-1, mode], h[:-2, mode]]).T
        fit = np.linalg.lstsq(past, -h[2:, mode], rcond=None)[0]
        np.testing.assert_allclose(found[:2], fit, atol=0.01)
        np.testing.assert_allclose(block.status["coefficients"][mode], -found[:2])
        assert found[2].real / level**2 == pytest.approx(0.01, rel=0.1)


def test_the_parameter_filter_forgets_beyond_its_memory():
    halves = [signal.lfilter([1], [1, a], gaussian(1, 4000)) for a in (-0.9, 0.5j)]
    block = adapt.ar_parameter_filter(order=1, memory=500)
    estimates = np.concatenate(halves, dtype=np.complex64)
    found = through(block, [estimates], [vector(np.complex64, 2)])[0].data()
    np.testing.assert_allclose(found[[3999, 7999], 0], [-0.9, 0.5j], atol=0.08)
