"""Short forms of the runs in docs/mcdscdma.md."""

import math
import re

import pytest
from mcdscdma_support import NOISE_GAIN, simulate
from scipy import integrate, special, stats
from support import drive_qt_example, run_example

# At 15 dB, from an independent float64 model at the symbol rate: (carriers, rate, genie).
RECEIVERS = ("perfect", "cross-coupled", "known-ar", "lms")
REFERENCE = {
    (1, 0.001, False): (1.29e-2, 1.41e-2, 1.41e-2, 1.46e-2),
    (1, 0.01, False): (1.27e-2, 1.52e-2, 1.65e-2, 1.54e-2),
    (1, 0.05, False): (1.43e-2, 2.50e-2, 2.44e-2, 3.87e-2),
    (1, 0.14, False): (1.52e-2, 6.84e-2, 7.22e-2, 1.56e-1),
    (1, 0.1, True): (7.72e-3, 3.18e-2, 3.28e-2, 1.47e-1),
    (3, 0.14, False): (1.15e-5, 1.49e-3, 1.79e-3, 6.48e-2),
}


def assert_near(result, expected, slack=0.03):
    """Within three of the run's standard errors, and the reference's own."""
    error = max(
        (result["ber_high"] - result["ber_low"]) / 4.2, math.sqrt(expected / result["bits"])
    )
    assert abs(result["ber"] - expected) < 3 * math.hypot(error, slack * expected / 3)


@pytest.mark.parametrize(("carriers", "snr_db"), [(1, 15), (3, 5)])
def test_coherent_detection_matches_the_closed_form(carriers, snr_db):
    density = stats.gamma(carriers, scale=10 ** (snr_db / 10) / NOISE_GAIN).pdf
    expected = integrate.quad(lambda snr: special.erfc(snr**0.5) / 2 * density(snr), 0, 50)[0]
    found = simulate(["perfect"], 0.1, snr_db, 400_000, carriers=carriers, genie=True)
    assert_near(found["perfect"], expected, 0)


def test_only_the_correlator_minds_stronger_users():
    names = "kalman", "cross-coupled", "correlator"
    equal, loud = (simulate(names, 0.05, bits=50_000, others_db=level) for level in (0, 20))
    for name in names[:2]:
        assert loud[name]["ber"] == pytest.approx(equal[name]["ber"], rel=0.005)
    assert loud["correlator"]["ber"] > 5 * equal["correlator"]["ber"]


@pytest.mark.parametrize(("carriers", "rate", "genie"), REFERENCE)
def test_the_reference_error_rates_and_the_gain_of_kalman(carriers, rate, genie):
    found = simulate(RECEIVERS + ("kalman",) * (not genie), rate, carriers=carriers, genie=genie)
    for name, expected in zip(RECEIVERS, REFERENCE[carriers, rate, genie], strict=True):
        assert_near(found[name], expected, 0.15 if rate == 0.001 or carriers > 1 else 0.03)
    if not genie:
        most = {1: 0.5, 3: 0.1}[carriers] if rate == 0.14 else 1
        assert found["kalman"]["ber"] <= most * found["cross-coupled"]["ber"]
        assert found["kalman"]["nmse_db"] < found["cross-coupled"]["nmse_db"]


def test_lms_with_a_step_of_one_is_differential_detection():
    snr, correlation = 10**1.5 / NOISE_GAIN, special.j0(2 * math.pi * 0.1)
    found = simulate(["lms", "known-ar"], 0.1, bits=100_000, step=1.0, known_model="ar2")
    assert_near(found["lms"], (1 + snr * (1 - correlation)) / (2 * (1 + snr)), 0)
    assert_near(found["known-ar"], 1.00e-1)


def test_the_headless_example_shows_the_gain(tmp_path):
    paper, kalman = map(
        int,
        re.findall(
            r"(\d+) errors", run_example("mcdscdma_link", tmp_path).replace("no errors", "0 errors")
        ),
    )
    assert 200 < paper < 450 and kalman < paper / 10


def test_the_qt_example_converges(tmp_path):
    script = """
wait_until(lambda: top.errors.result()["bits"] > 3000)
status = top.receiver.status
result = top.errors.result() | {"a": status["parameters"][0, :2].real.tolist()}
"""
    result = drive_qt_example("mcdscdma_parameters_qt", tmp_path, script)
    assert result["ber"] < 0.02
    assert result["a"] == pytest.approx([-1.6279, 0.9960], abs=0.1)
