"""The paper's filters, the baselines and the bound; ICI cancellation and antennas."""

import numpy as np
import pytest
from gnuradio.kalmanchan import _native, lte
from gnuradio.kalmanchan.channel import ici_power, rayleigh_qpsk_ber
from gnuradio.kalmanchan.lte.baselines.constellation import recognise
from gnuradio.kalmanchan.lte.cell import Cell
from gnuradio.kalmanchan.lte.estimator import METHODS
from lte_support import demodulate, error_db, fade, faded_grid, simulate, transmit
from scipy import special
from support import gaussian


def test_the_published_filter_is_the_textbook_ekf(simd_target):
    signs = np.sign(gaussian(0, 40, 72).view(np.float32)).view(np.complex64)
    sent = signs * np.sqrt(0.5)
    channel = np.exp(0.1j * np.arange(40))[:, None] * (1 + 0.2 * gaussian(1, 72))
    received = sent * channel + 0.1 * gaussian(2, 40, 72)
    bits = np.repeat(np.where(np.arange(40) % 7 == 0, 0, 2)[:, None], 72, 1)
    got = _native.lte.PaperEkf(channel[0, 1::3], 1, 0.01).track(received, sent, bits, 0.01)

    for k in (1, 34, 70):
        z, p = np.array([1, channel[0, k]]), np.diag([0, 0.01])
        for n in range(40):
            jacobian = np.array([[1, 0], z[::-1]])
            z, p = (
                np.array([z[0], z.prod()]),
                jacobian @ p @ jacobian.conj().T + np.diag([1e-3, 0.1]),
            )
            # A DFT interpolation passes through the points that it is given.
            assert got[n, k] == pytest.approx(z[1], abs=1e-4)
            ratio = received[n, k] / z[1]
            x = (np.sign(ratio.real) + 1j * np.sign(ratio.imag)) / 2**0.5 if n % 7 else sent[n, k]
            gain = p[:, 1] * np.conj(x) / (p[1, 1] + 0.01)
            z, p = z + gain * (received[n, k] - x * z[1]), p - np.outer(gain * x, p[1])


def test_the_anchored_filter_is_the_textbook_ekf_on_pilots(simd_target):
    cell, grid = Cell(1, 6), faded_grid(1, 6, "eva", 400, 20)[0][14:70]
    basis = np.linalg.qr(np.vander(np.linspace(-1, 1, 72) + 0.3j, 3))[0] * [8, 2, 1]
    got, _ = _native.lte.AnchoredEkf(cell, [0], basis.T).track(14, grid, 0.01, 0)

    pilots, now, before = cell.pilots(0), slice(3), slice(3, 6)
    measured = pilots.measure(grid, 1).reshape(16, -1)
    z, p = np.r_[np.zeros(6, complex), 1.95, -0.96], 1e-3 * np.eye(8, dtype=complex)
    p[:6, :6] = np.kron([[1, 0.99], [0.99, 1]], np.eye(3))
    for n in range(56):
        jacobian = np.zeros((8, 8), complex)
        jacobian[now] = np.c_[z[6] * np.eye(3), z[7] * np.eye(3), z[now], z[before]]
        jacobian[before, now], jacobian[6:, 6:] = np.eye(3), np.eye(2)
        z = np.r_[z[6] * z[now] + z[7] * z[before], z[now], z[6:]]
        p = jacobian @ p @ jacobian.conj().T + np.diag([3e-3] * 3 + [0] * 3 + [1e-7] * 2)
        if n % 7 in (0, 4):
            row = 2 * (n // 7) + (n % 7 == 4)
            seen = np.pad(basis[pilots.first_subcarriers[row % 4] :: 6], ((0, 0), (0, 5)))
            gain = p @ seen.conj().T @ np.linalg.inv(seen @ p @ seen.conj().T + 0.01 * np.eye(12))
            z, p = z + gain @ (measured[row] - seen @ z), p - gain @ seen @ p
        np.testing.assert_allclose(got[n, 0], basis @ z[now], atol=2e-3)


def test_wiener_is_the_dense_solution():
    grid, _ = faded_grid(2, 6, ([0, 0.4e-6, 3e-6], [0, -3, -6]), 400, 15)
    told = {"profile": ([0, 0.4e-6, 3e-6], [0, -3, -6]), "doppler_hz": 400, "noise_db": -15}
    cell, powers = Cell(1, 6), 10 ** (np.array([0, -3, -6]) / 10)
    pilots, frequencies = cell.pilots(0), np.r_[-36:0, 1:37] * 15e3
    times = cell.prefix.body_starts(20) / 1.92e6
    at_t = np.repeat(times.reshape(20, 14)[:, pilots.symbols], 12)
    at_f = np.tile([frequencies[first::6] for first in pilots.first_subcarriers], (20, 1)).ravel()

    def covariance(t, f):
        tones = np.exp(-2j * np.pi * (f[:, None] - at_f)[..., None] * told["profile"][0])
        return special.j0(2 * np.pi * 400 * (t[:, None] - at_t)) * (tones @ powers) / powers.sum()

    noise = (10**-1.5 + ici_power(400, 15e3)) * np.eye(len(at_t))
    weights = np.linalg.solve(covariance(at_t, at_f) + noise, pilots.measure(grid, 0).ravel())
    got = lte.estimate_channel(grid, 1, "wiener", **told)
    for symbol in (0, 138, 279):
        expected = covariance(np.full(72, times[symbol]), frequencies) @ weights
        np.testing.assert_allclose(got[symbol], expected, atol=1e-3)


def test_the_papers_scenario():
    # The MSE in dB of the same recipes in dense float64, at 200 km/h and 20 dB.
    expected = {"ekf-paper": -9.8, "ls-subframe": -10.5, "lmmse": -26.9, "wiener": -35.3}
    results = simulate([*expected, "ls", "ekf"], 20, duration_s=0.4)
    for name, mse_db in expected.items():
        assert results[name]["nmse_db"] == pytest.approx(mse_db, abs=1), name
    assert results["ekf"]["nmse_db"] < -32.0 + 1
    assert results["ekf"]["ber"] < results["ls"]["ber"] < results["ekf-paper"]["ber"] / 4


def test_the_anchored_filter_gains_over_3_db_at_a_ber_of_2_percent():
    assert simulate(["ekf"], 17, duration_s=0.2)["ekf"]["ber"] < 0.02
    assert simulate(["ls-subframe"], 20, duration_s=0.2)["ls-subframe"]["ber"] > 0.02


@pytest.mark.parametrize(("ports", "prefix"), [(2, "normal"), (4, "extended")])
def test_every_method_with_ports_antennas_and_either_prefix(ports, prefix):
    settings = {"n_prb": 6, "ports": ports, "cyclic_prefix": prefix, "rx_antennas": 2}
    results = simulate(
        [*METHODS, "perfect"], 15, profile="eva", doppler_hz=100, duration_s=0.05, **settings
    )
    limits_db = {"kalman": -24, "wiener": -26, "kalman-causal": -19, "ekf": -17, "lmmse": -19}
    for name in METHODS:
        assert results[name]["nmse_db"] < limits_db.get(name, -7), name
        assert results[name]["bits"] >= 0.98 * results["perfect"]["bits"]
        assert results[name]["ber"] < 0.02, name


@pytest.mark.parametrize("method", ["lmmse", "wiener"])
def test_learnt_statistics_come_close_to_the_true_ones(method):
    grid, truth = faded_grid(6, 15, "eva", 300, 20)
    told = lte.estimate_channel(grid, 1, method, profile="eva", doppler_hz=300, noise_db=-20)
    learnt = lte.estimate_channel(grid, 1, method)
    assert error_db(learnt, truth, range(20, 59)) < error_db(told, truth, range(20, 59)) + 1.5


def test_the_anchored_filter_recognises_the_modulation_and_tiles_a_wide_carrier():
    samples, truth = fade(transmit(4, 50, 1, 1, "16qam")[1], 50, "rural", 480, 30)
    grid = demodulate(samples, 50)
    errors = {
        told: error_db(lte.estimate_channel(grid, 1, "ekf", modulation=told), truth, range(20, 40))
        for told in (None, "16qam", "qpsk")
    }
    assert errors[None] == pytest.approx(errors["16qam"], abs=0.1)
    assert errors[None] < min(-31, errors["qpsk"] - 10)


@pytest.mark.parametrize("bits", [2, 4, 6])
def test_constellations_are_recognised_and_a_half_empty_grid_is_not(bits):
    symbols = _native.qam_map(np.random.default_rng(0).integers(2, size=3000 * bits), bits)
    noise, variances = 0.05 * gaussian(1, 3000), np.full(3000, 0.0025)
    assert recognise(symbols + noise, variances) == bits
    assert recognise(symbols * (np.arange(3000) % 2) + noise, variances) in (0, 6)


def test_bad_statistics_are_refused_by_name():
    with pytest.raises(ValueError, match="noise_db"):
        lte.channel_estimator(6, method="wiener", profile="eva", doppler_hz=70)
    with pytest.raises(ValueError, match="lmmse, wiener"):
        lte.channel_estimator(6, doppler_hz=70)
    with pytest.raises(ValueError, match="modulation"):
        lte.channel_estimator(6, method="ekf", modulation="bpsk")


def test_ici_cancellation_at_500_km_h():
    results = simulate(
        ["kalman", "perfect"], 30, doppler_hz=1204.5, modulation="16qam", duration_s=0.3
    )
    assert results["kalman"]["ber"] < 0.009 and results["perfect"]["ber"] > 0.018


def test_ici_cancellation_with_ports_antennas_and_the_extended_prefix(simd_target):
    settings = {"n_prb": 6, "ports": 2, "rx_antennas": 2, "cyclic_prefix": "extended"}
    results = simulate(
        ["kalman", "perfect"], 35, doppler_hz=1100, modulation="64qam", duration_s=0.06, **settings
    )
    assert results["kalman"]["ber"] < 0.6 * results["perfect"]["ber"]


@pytest.mark.parametrize("antennas", [2, 4])
def test_combining_reaches_the_closed_form(antennas):
    results = simulate(
        ["kalman", "perfect"],
        3,
        profile="etu",
        doppler_hz=300,
        duration_s=0.3,
        n_prb=6,
        rx_antennas=antennas,
    )
    assert results["perfect"]["ber"] == pytest.approx(rayleigh_qpsk_ber(3, antennas), rel=0.12)
    assert results["kalman"]["ber"] < 1.5 * results["perfect"]["ber"]
