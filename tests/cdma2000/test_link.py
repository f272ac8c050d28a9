"""The whole link: error rates, the blind receiver, files and examples."""

import os
import re

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio.filter import fir_filter_ccf, firdes
from gnuradio.kalmanchan import cdma2000, error_rate_sink, fading_channel, prbs_source
from gnuradio.kalmanchan.catalog.table import all_links
from gnuradio.kalmanchan.cdma2000.command import figures
from scipy import signal
from support import (
    assert_refused,
    drive_qt_example,
    execute,
    gaussian,
    kalmanchan_json,
    prbs23,
    run,
    run_example,
    through,
)

LINK = all_links()["cdma2000"]
RATE = 2.4576e6


def simulate(receivers, snr_db, duration_s, **settings):
    return LINK.simulate(LINK.trial(receivers.split(), snr_db, duration_s=duration_s, **settings))


@pytest.mark.parametrize("modulation", ["qpsk", "16qam"])
def test_flat_fading_gives_the_closed_form(modulation):
    trial = LINK.trial(
        ["perfect"], 10, profile="flat", doppler_hz=1500, duration_s=0.5, modulation=modulation
    )
    bound = figures.theory("cdma2000", trial)["matched-filter bound"]["ber"]
    if modulation == "qpsk":
        assert bound == pytest.approx((1 - np.sqrt(5.76 / 6.76)) / 2)
    assert LINK.simulate(trial)["perfect"]["ber"] == pytest.approx(bound, rel=0.06)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, {"rake": 68.7, "fir-block": 41.0, "fir-exact": 30.6, "perfect": 31.1}),
        (
            {"modulation": "16qam", "fir_block": 128},
            {"rake": 189, "fir-block": 173, "perfect": 120},
        ),
        ({"tx_antennas": 2, "rx_antennas": 2}, {"rake": 135, "fir-block": 60.8, "perfect": 41.0}),
        (
            {"profile": "veh-b", "doppler_hz": 222},
            {"rake": 74.9, "fir-exact": 47.9, "perfect": 31.5},
        ),
    ],
)
def test_error_rates_at_10_db_are_those_of_a_double_precision_model(settings, expected):
    plain = not {"tx_antennas", "profile"} & set(settings)
    results = simulate(" ".join(expected), 10, 1.2 if plain else 0.5, **settings)
    found = {name: 1000 * result["ber"] for name, result in results.items()}
    assert found == pytest.approx(expected, rel=0.12)


def test_the_blind_receiver_is_close_to_the_perfect_one_and_says_what_it_learnt():
    results = simulate("kalman kalman-pilot perfect", 18, 1)
    # Half a decibel is a factor of 1.18 here.
    assert (
        results["kalman"]["ber"] < 1.18 * results["perfect"]["ber"] < results["kalman-pilot"]["ber"]
    )
    assert results["kalman"]["nmse_db"] < -30
    learnt = results["kalman"]["learnt"]
    assert learnt["pilot_found"] and learnt["snr_db"] == pytest.approx(18, abs=2)
    assert learnt["doppler_hz"] == pytest.approx(92.7, rel=0.2)


@pytest.mark.parametrize(
    "settings",
    [
        {"profile": "veh-b", "doppler_hz": 222},
        {"tx_antennas": 2, "rx_antennas": 2},
        {"modulation": "16qam", "doppler_hz": 5},
    ],
)
def test_the_blind_receiver_needs_no_settings(settings):
    results = simulate("kalman perfect", 15, 0.2, **settings)
    assert results["kalman"]["ber"] < 1.5 * results["perfect"]["ber"]


def test_packets_fail_about_once_in_a_hundred_at_15_db():
    results = simulate("perfect rake", 14.8, 2.5, coding="turbo")
    assert results["perfect"]["blocks"] == 1000
    assert 0.003 < results["perfect"]["bler"] < 0.02 and results["rake"]["bler"] > 0.1


def test_the_equalizer_follows_a_jump_in_delay_and_level_and_sees_no_pilot_in_noise():
    bits = prbs23(50 * 16384)
    chips = through(cdma2000.transmitter(), [bits])[0].data()
    later = np.arange(len(chips)) > 150_000
    samples = np.where(later, 30 * np.roll(chips, -9) + 20j * np.roll(chips, 25), chips)
    noise = gaussian(1, len(chips))
    receiver = cdma2000.aligned_receiver()
    errors = through(receiver, [samples + 0.05 * noise], [np.uint8])[0].data() != bits
    assert not errors[: 50 * 3000].any() and not errors[50 * 6200 : -100].any()
    assert receiver.status["channel_len"] == 35

    receiver = cdma2000.aligned_receiver()
    through(receiver, [noise[:200_000]], [np.uint8])
    assert not receiver.status["pilot_found"]


def test_rx_finds_the_packets_in_an_impaired_file_and_again_after_lost_samples(tmp_path):
    waveform = ("--modulation", "16qam", "--coding", "turbo")
    path = tmp_path / "air.cf32"
    assert execute("kalmanchan", "tx", "cdma2000", path, "--duration", 1, *waveform).returncode == 0
    sent = np.fromfile(path, np.complex64)[40_001:2_440_001]
    samples = signal.resample(sent / sent.std(), len(sent) + 48)  # 20 ppm
    samples *= np.exp(2j * np.pi * 2000 / RATE * np.arange(len(samples)))
    samples = 1e-3 * (samples + 10**-1.5 * gaussian(2, len(samples)))
    np.delete(samples, np.arange(1000) + 1_200_000).astype(np.complex64).tofile(path)
    result = kalmanchan_json("rx", "cdma2000", path, "--rate", RATE, *waveform)
    assert result["locked"] and result["relocks"] == 1
    assert result["cfo_hz"] == pytest.approx(2000, abs=20)
    assert result["bits"] > 200_000 and result["ber"] < 1e-3


@pytest.mark.parametrize(
    ("flags", "named"), [("--schedule 5/240", "schedule"), ("--tx-antennas 5", "tx_antennas")]
)
def test_sim_refuses_the_impossible_by_name(flags, named):
    assert_refused(execute("kalmanchan", "sim", "cdma2000", "--jobs", 1, *flags.split()), named)


def test_the_headless_example_beats_the_rake(tmp_path):
    printed = run_example("cdma2000_link", tmp_path)
    kalman, rake = (
        float(re.search(rf"{name}: BER (\S+)", printed)[1]) for name in ("Kalman", "RAKE")
    )
    assert kalman < 3e-3 and rake > 5 * kalman


def test_the_qt_example_beats_the_rake(tmp_path):
    script = """
wait_until(lambda: top.kalman_errors.result()["bits"] > 4e5)
top.set_snr_db(30)
result = [top.kalman_errors.result()["ber"], top.rake_errors.result()["ber"]]
"""
    kalman, rake = drive_qt_example("cdma2000_link_qt", tmp_path, script)
    assert rake > 0.01 and kalman < rake / 10


def test_its_own_synchronisation_costs_little():
    """KALMANCHAN_SOAK_S=5 makes this the long form."""
    top, ideal, own = gr.top_block(), error_rate_sink(), error_rate_sink()
    bits = blocks.head(1, round(1.92e6 * float(os.environ.get("KALMANCHAN_SOAK_S", 1))))
    channel = fading_channel(RATE, "veh-a", 92.7, noise_db=3 - 15)
    top.connect(prbs_source(), bits, cdma2000.transmitter(samples_per_chip=2), channel)
    matched = fir_filter_ccf(2, firdes.root_raised_cosine(1, 2, 1, 0.22, 49))
    on_time = blocks.skiphead(8, (48 + channel.delay) // 2)
    top.connect(channel, matched, on_time, cdma2000.aligned_receiver(), ideal)
    top.connect(
        channel, blocks.skiphead(8, 777), blocks.rotator_cc(0.005), cdma2000.receiver(RATE), own
    )
    run(top)
    print(f"ideal timing: {ideal.result()['text']}; own: {own.result()['text']}")
    assert own.result()["bits"] > 0.9 * ideal.result()["bits"]
    assert own.result()["ber"] < 1.36 * ideal.result()["ber"] < 0.015  # 1.36 is 1 dB
