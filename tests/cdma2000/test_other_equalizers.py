"""The symbol filter, the oversampled filter and the FIR baselines."""

import numpy as np
import pytest
from gnuradio.kalmanchan import _native, dsp
from gnuradio.kalmanchan.dsp.chip_arrays import equalize
from scipy import linalg, signal
from support import gaussian, through
from textbook_filters import convolve, random_link, textbook_kalman

FIR_METHODS = ("rake", "block", "exact", "recursive", "swrls")


def mse(estimates, chips):
    return np.mean(abs(estimates - chips) ** 2)


def test_the_yardstick_of_the_bench_is_the_same_filter():
    _, taps, samples = random_link(1, 200, 6, 2, 2)
    found = equalize(_native.make_textbook_kalman, samples, taps, 0.03, 0.5, 1)
    np.testing.assert_allclose(found, textbook_kalman(samples, taps, 0.03, 0.5), atol=1e-4)


@pytest.mark.parametrize("antennas", [1, 2])
def test_for_white_chips_the_symbol_filter_is_a_chip_filter_with_lag(simd_target, antennas):
    _, taps, samples = random_link(2, 96, 6, antennas, antennas)
    by_symbol = np.array(dsp.symbol_kalman(samples, taps, 0.03, 1 / antennas))
    for lag in (0, 9, 31):
        by_chip = np.array(dsp.chip_kalman(samples, taps, 0.03, 1 / antennas, lag))
        np.testing.assert_allclose(by_symbol[:, 58 - lag], by_chip[:, 58 - lag], atol=1e-4)


def test_the_exact_code_covariance_helps_and_its_variances_hold():
    codes, scrambler = linalg.hadamard(32)[:20], np.exp(1j * np.angle(gaussian(3, 640)))
    chips = ((gaussian(4, 1000, 20) @ codes).ravel() * np.tile(scrambler, 50))[:, None] / 20**0.5
    taps = random_link(5, len(chips), 6)[1]
    samples = convolve(chips, taps) + 0.1**0.5 * gaussian(9, len(chips), 1)
    white, _ = dsp.symbol_kalman(samples, taps, 0.1, 1)
    exact, variances = dsp.symbol_kalman(samples, taps, 0.1, 1, codes=codes, scrambler=scrambler)
    assert mse(exact, chips) < 0.7 * mse(white, chips)
    assert mse(exact, chips) == pytest.approx(variances.mean(), rel=0.04)


def oversampled_link(count):
    receive_filter = signal.firwin(9, 0.55)
    response = np.convolve(np.convolve(receive_filter, [1, 0.3j, -0.7, 0.4]), receive_filter)
    chips = gaussian(1, count)
    noise = np.convolve(gaussian(2, 2 * count), receive_filter / linalg.norm(receive_filter))
    samples = signal.upfirdn(response, chips, 2)[: 2 * count] + 0.02**0.5 * noise[: 2 * count]
    settings = {"samples_per_chip": 2, "receive_filter": receive_filter}
    return chips, response.astype(np.complex64), samples.astype(np.complex64), settings


def test_the_oversampled_filter_knows_the_colour_of_the_noise():
    chips, response, samples, settings = oversampled_link(20_000)
    coloured, variances = dsp.oversampled_kalman(samples, response, 0.02, 1, **settings)
    white, _ = dsp.chip_kalman(samples.reshape(-1, 2), response.reshape(-1, 2).T[:, None], 0.02, 1)
    assert mse(coloured, chips) == pytest.approx(variances.mean(), rel=0.04)
    assert mse(coloured, chips) < 0.97 * mse(white[:, 0], chips)


def test_the_oversampled_block_gives_what_the_function_gives():
    _, response, samples, settings = oversampled_link(1000)
    block = dsp.oversampled_kalman_equalizer(len(response), taps_decimation=100, **settings)
    (sink,) = through(block, [samples, np.tile(response, (10, 1)), np.full(10, 0.02, np.float32)])
    expected, _ = dsp.oversampled_kalman(samples, response, 0.02, 1, **settings)
    np.testing.assert_array_equal(sink.data(), expected)


@pytest.mark.parametrize("method", FIR_METHODS)
def test_each_fir_filter_is_the_solution_of_its_equations(method):
    _, taps, samples = random_link(6, 1024, 4, 2, 2, doppler=0)
    order, ahead = (3, 3) if method == "rake" else (7, 5)
    found, _ = dsp.chip_fir(samples, taps, 0.03, 0.5, method, order=order, ahead=ahead, block=128)

    padded = np.pad(samples.astype(complex), ((order - ahead, ahead), (0, 0)))
    windows = np.array([padded[i : i + order + 1].ravel() for i in range(1024)])
    mixing = np.zeros((order + 1, 2, 2, order + 4), complex)
    for k in range(order + 1):
        mixing[k, :, :, k : k + 4] = taps[0, ..., ::-1]
    response = mixing[..., order - ahead + 3].reshape(-1, 2)
    mixing, times = mixing.reshape(len(response), -1), np.arange(1024)

    def estimate(i):
        weights = {
            "block": times // 128 == i // 128,
            "recursive": 0.98 ** abs(i - times) * (times <= i),
            "swrls": (times > i - 64) & (times <= i + 64),
        }
        covariance = np.eye(len(response))
        if method == "exact":
            covariance = 0.5 * mixing @ mixing.conj().T + 0.03 * covariance
        elif method in weights:
            covariance = (windows.T * weights[method]) @ windows.conj()
        return linalg.solve(covariance, response).conj().T @ windows[i]

    scales = found[672:704] / [estimate(i) for i in range(672, 704)]
    np.testing.assert_allclose(scales / abs(scales[0]), 1, atol=1e-3)


@pytest.mark.parametrize("method", FIR_METHODS)
def test_fir_outputs_are_shrunk_as_their_variances_say(method):
    chips, taps, samples = random_link(7, 20_000, 6, doppler=3e-5)
    estimates, variances = dsp.chip_fir(samples, taps, 0.03, 1, method)
    gain = np.vdot(chips, estimates).real / np.vdot(chips, chips).real
    assert gain == pytest.approx(1 - variances.mean(), rel=0.05)
    assert mse(estimates, chips) == pytest.approx(variances.mean(), rel=0.2)
    assert mse(estimates, chips) > mse(dsp.chip_kalman(samples, taps, 0.03, 1, 8)[0], chips)


@pytest.mark.parametrize("method", [*FIR_METHODS, "symbol"])
def test_blocks_match_their_functions_and_recover_from_bad_input(method):
    _, taps, samples = random_link(8, 8000, 6, doppler=3e-5)
    if method == "symbol":
        function, block, argument = dsp.symbol_kalman, dsp.symbol_kalman_equalizer, 0
    else:
        function, block, argument = dsp.chip_fir, dsp.chip_fir_equalizer, method
    clean, _ = function(samples, taps, 0.03, 1, argument)
    for at, fault in enumerate((np.nan, np.inf, 1e30, 1e9, 0)):
        samples[100 * at : 100 * at + 50] = taps[100 * at + 30 : 100 * at + 80] = fault
    expected, variances = function(samples, taps, 0.03, 1, argument)
    assert np.isfinite(expected).all() and (variances > 0).all()
    np.testing.assert_allclose(expected[6000:], clean[6000:], atol=1e-3)

    inputs = [samples[:, 0], taps[:, 0, 0], np.full(8000, 0.03, np.float32)]
    (sink,) = through(block(6, 1, argument), inputs, max_items=77)
    np.testing.assert_array_equal(sink.data(), expected[:, 0])


@pytest.mark.parametrize(
    ("block", "settings", "name"),
    [
        (dsp.chip_fir_equalizer, {"method": "zf"}, "method"),
        (dsp.chip_fir_equalizer, {"order": 4, "ahead": 5}, "ahead"),
        (dsp.chip_fir_equalizer, {"method": "block", "block": 8}, "block"),
        (dsp.chip_fir_equalizer, {"forgetting": 1}, "forgetting"),
        (dsp.symbol_kalman_equalizer, {"codes": np.ones((2, 16))}, "codes"),
        (dsp.symbol_kalman_equalizer, {"scrambler": np.ones(33)}, "scrambler"),
        (
            dsp.oversampled_kalman_equalizer,
            {"samples_per_chip": 4, "receive_filter": [1]},
            "channel_len",
        ),
        (
            dsp.oversampled_kalman_equalizer,
            {"samples_per_chip": 2, "receive_filter": [0]},
            "receive_filter",
        ),
    ],
)
def test_refuses_the_impossible_by_name(block, settings, name):
    with pytest.raises(ValueError, match=name):
        block(6, **settings)
