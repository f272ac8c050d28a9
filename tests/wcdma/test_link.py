"""The link at chip level, and its examples."""

import re

import numpy as np
import pytest
from gnuradio.kalmanchan import wcdma
from gnuradio.kalmanchan.channel import rayleigh_qpsk_ber
from gnuradio.kalmanchan.channel.pulses import REACH, root_raised_cosine
from gnuradio.kalmanchan.wcdma import codes
from gnuradio.kalmanchan.wcdma.link import LINKS
from support import db, drive_qt_example, gaussian, prbs23, run_example, through
from wcdma_support import faded, nmse_db, power, taps_item

SOFT = (np.uint8, np.complex64, np.float32)


def simulate(receivers, snr_db, **settings):
    return LINKS[0].simulate(LINKS[0].trial(receivers, snr_db, **settings))


@pytest.mark.parametrize("doppler_hz", [48, 153])
def test_the_default_beats_the_paper_and_nears_the_true_channel(doppler_hz):
    settings = {"doppler_hz": doppler_hz, "duration_s": 1}
    results = simulate(["ls", "em-joint", "kalman"], -10, **settings)
    assert results["ls"]["nmse_db"] == pytest.approx(-5.05 + 0.4, abs=0.4)
    assert results["kalman"]["nmse_db"] < results["em-joint"]["nmse_db"] - 1.5
    assert results["kalman"]["ber"] < simulate(["perfect"], -11, **settings)["perfect"]["ber"]
    learnt = results["kalman"]["learnt"]
    assert learnt["doppler_hz"] == pytest.approx(doppler_hz, rel=0.15)
    assert learnt["ec_n0_db"] == pytest.approx(-10, abs=1)
    assert learnt["delay_spread_s"] == pytest.approx(370e-9, rel=0.2)


@pytest.mark.parametrize("equalizer", ["kalman", "rake"])
def test_flat_fading_meets_theory(equalizer):
    settings = {"profile": "flat", "doppler_hz": 400, "users": 0, "warm_up": 0}
    ber = simulate(["perfect"], -12, equalizer=equalizer, duration_s=1, **settings)["perfect"][
        "ber"
    ]
    assert ber == pytest.approx(rayleigh_qpsk_ber(-12 + db(128)), rel=0.1)


def test_symbols_are_unbiased_with_true_variances_and_the_equalizer_beats_the_rake():
    bits, samples, _, fine = faded(300, doppler_hz=100, correlation=1, noise_db=-5)
    sent, errors = codes.qpsk(bits), {}
    for equalizer in ("kalman", "rake"):
        sinks = through(wcdma.detector(equalizer=equalizer), [samples, fine], SOFT)
        symbols, variances = (sink.data() for sink in sinks[1:])
        errors[equalizer] = power(symbols - sent)
        assert np.mean(symbols * sent.conj()) == pytest.approx(1, abs=0.02)
        assert np.mean(abs(symbols - sent) ** 2 / variances) == pytest.approx(1, abs=0.25)
    assert db(errors["rake"] / errors["kalman"]) > 2


def test_the_equalizer_grows_when_a_late_path_appears():
    bits = prbs23(28 * 60)
    chips = through(wcdma.transmitter(), [bits])[0].data()
    samples = np.r_[chips[:51200], chips[51200 - 20 : -20]]
    taps = np.repeat(np.eye(24, dtype=np.complex64)[[0, 20, 20]], 200, axis=0) * 0.05**0.5
    np.testing.assert_array_equal(
        through(wcdma.detector(channel_len=24), [samples, taps], SOFT)[0].data(), bits
    )


def test_secondary_pilots_help_where_the_common_one_cannot():
    pilots = {"secondary_pilots": [2, 3]}
    _, samples, true, _ = faded(750, pilots, doppler_hz=153, correlation=0, noise_db=10)
    estimators = wcdma.channel_estimator(), wcdma.channel_estimator(**pilots)
    estimates = (through(block, [samples], [taps_item()])[0].data() for block in estimators)
    without, with_them = (nmse_db(estimate[450:], true[450:]) for estimate in estimates)
    assert with_them < without - 3


def test_an_oversampled_estimate_is_the_raised_cosine():
    samples = through(wcdma.transmitter(samples_per_chip=2), [prbs23(28 * 150)])[0].data()
    matched = np.convolve(samples, root_raised_cosine(2, 0.22) / 2)[4 * REACH - 8 :][
        : 149 * 2560 * 2
    ]
    noisy = (matched + 0.3 * gaussian(0, len(matched))).astype(np.complex64)
    estimator = wcdma.channel_estimator(channel_len=12, samples_per_chip=2)
    estimate = through(estimator, [noisy], [taps_item(24)])[0].data()
    t = np.arange(24) / 2 - 4
    expected = np.sqrt(0.05) * np.sinc(t) * np.cos(0.22 * np.pi * t) / (1 - (0.44 * t) ** 2)
    assert nmse_db(estimate, expected) < -20


def test_a_long_channel_and_slot_format_10():
    settings = {"profile": "veh-b", "slot_format": 10, "scrambling_code": 511, "warm_up": 0.1}
    result = simulate(["kalman"], 0, duration_s=0.1, **settings)["kalman"]
    assert result["bits"] == 150 * 30 and result["ber"] < 2e-3 and result["nmse_db"] < -15


def test_link_example(tmp_path):
    printed = run_example("wcdma_link", tmp_path)
    assert float(re.search(r"NMSE (\S+) dB", printed)[1]) < -14


def test_the_three_schemes_example(tmp_path):
    found = dict(re.findall(r"(\w+): NMSE (\S+) dB", run_example("wcdma_schemes", tmp_path)))
    names = {"joint": "em-joint", "combine_first": "combined-em", "combine_last": "em-combined"}
    for name, method in names.items():
        bound = wcdma.steady_state_nmse_db(method, -10, 0.9, 0.9)
        assert bound < float(found[name]) < bound + 1.5


def test_qt_example(tmp_path):
    script = """
top.set_noise_db(15)
wait_until(lambda: min(e.result()["bits"] for e in (top.kalman_errors, top.ls_errors)) > 25000)
result = [errors.result()["ber"] for errors in (top.kalman_errors, top.ls_errors)]
"""
    kalman, ls = drive_qt_example("wcdma_link_qt", tmp_path, script)
    assert 0 < kalman < 0.7 * ls
