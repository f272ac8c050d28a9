"""The whole receiver on gr-dtv's signal."""

import dataclasses

import numpy as np
import pytest
from dvbt_support import USUAL, broadcast, delivered, faded, noisy, received, recorded
from gnuradio import dtv
from gnuradio.kalmanchan import Findings, dvbt
from gnuradio.kalmanchan.dvbt.parameters import Parameters
from ofdm_support import TU6
from support import gaussian

PERIOD = 2304


@pytest.mark.parametrize(
    ("parameters", "symbols"),
    [
        (Parameters("64QAM", "7/8", "1/32", "2k"), 139),
        (Parameters("QPSK", "3/4", "1/16", "8k"), 70),
    ],
    ids=["2k", "8k"],
)
def test_a_clean_signal_loses_nothing_and_tells_its_parameters(parameters, symbols):
    samples, sent = broadcast(parameters, symbols, cell_id=0xBEEF)
    packets, status = received(parameters, samples)
    np.testing.assert_equal(packets, sent)
    assert Parameters.of_status(status) == parameters and status["hierarchy"] == 0
    assert (status["good_packets"], status["bad_packets"], status["relocks"]) == (len(sent), 0, 0)
    # The two bytes of the cell's number come in two frames.
    assert status.get("cell_id") == (0xBEEF if symbols >= 136 else None)
    assert status["locked"] and "advice" not in status


def test_fast_fading_from_a_radio_with_every_offset():
    samples, sent = broadcast(USUAL, 500)
    heard = noisy(np.r_[np.zeros(12345, np.complex64), faded(samples, TU6, 500)], 25)
    packets, status = received(USUAL, recorded(heard, -50e3, 50, 0.5j, 10e6), samp_rate=10e6)
    assert delivered(sent, packets).mean() > 0.98
    assert status["cfo_hz"] == pytest.approx(-50e3, abs=100) and status["relocks"] == 0
    assert status["clock_ppm"] == pytest.approx(50, abs=2.5)
    assert status["doppler_hz"] == pytest.approx(500, rel=0.2)
    assert status["snr_db"] == pytest.approx(25, abs=2)


def test_a_second_antenna_fills_the_first_ones_fades():
    samples, sent = broadcast(USUAL, 150)
    first, second = (noisy(samples, 25, seed) for seed in (1, 2))
    first[40 * PERIOD : 50 * PERIOD] = second[90 * PERIOD : 100 * PERIOD] = 0
    assert delivered(sent, received(USUAL, first, 1e3j * second)[0]).all()


@pytest.mark.parametrize("lost", [1000, 5 * PERIOD])
def test_lost_samples_cost_only_the_packets_around_them(lost):
    samples, sent = broadcast(USUAL, 150)
    cut = np.delete(noisy(samples, 25), np.s_[200_000 : 200_000 + lost])
    packets, status = received(USUAL, cut)
    # The interleaver spreads a packet over twelve, and each side may lose a group of four symbols.
    assert (~delivered(sent, packets)).sum() <= 12 + 2.5 * (lost / PERIOD + 2 * 4)
    assert status["relocks"] == 1


def test_an_echo_near_the_end_of_the_longest_guard_interval():
    parameters = Parameters("64QAM", "2/3", "1/4", "2k")
    samples, sent = broadcast(parameters, 100)
    packets, status = received(parameters, noisy(faded(samples, ((0, 50.4), (0, -3)), 0), 30))
    assert delivered(sent, packets).all() and status["snr_db"] > 29


def test_the_window_moves_when_an_echo_appears():
    parameters = Parameters("16QAM", "2/3", "1/4", "2k")
    samples, sent = broadcast(parameters, 700)
    heard = samples.copy()
    heard[800_000:] += 0.4 * samples[800_000 - 470 : -470]
    packets, status = received(parameters, noisy(heard, 30))
    assert delivered(sent, packets)[-300:].all() and status["snr_db"] > 28
    assert status["relocks"] == 0


@pytest.mark.parametrize(
    ("change", "advice", "locked"),
    [
        ({"code_rate": "1/2"}, "set code_rate to dtv.C2_3", True),
        (
            {"guard_interval": "1/4", "transmission_mode": "8k"},
            "set guard_interval to dtv.GI_1_8, transmission_mode to dtv.T2k",
            False,
        ),
    ],
)
def test_it_says_which_arguments_to_set(change, advice, locked, capfd):
    heard = noisy(broadcast(USUAL, 150)[0], 25)
    packets, status = received(dataclasses.replace(USUAL, **change), heard)
    assert not len(packets) and status["locked"] is locked and status["advice"].endswith(advice)
    assert "".join(capfd.readouterr()).count(advice) == 1


@pytest.mark.parametrize("kind", ["noise", "tone", "other OFDM", "mirrored"])
def test_other_signals_give_no_lock(kind):
    noise = gaussian(0, 300, 2048)
    samples = {
        "noise": lambda: noise.ravel(),
        "tone": lambda: recorded(0.1 * noise.ravel() + 1, 1e5),
        "other OFDM": lambda: np.c_[noise[:, -256:], noise].ravel(),
        "mirrored": lambda: broadcast(USUAL, 150)[0].conj(),
    }[kind]()
    packets, status = received(USUAL, samples)
    assert not len(packets) and not status["locked"] and "cfo_hz" not in status


def test_it_reports_nothing_before_it_has_heard():
    assert dvbt.receiver(*USUAL.enums()).findings == Findings(tracking=False)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"constellation": dtv.MOD_256QAM}, "constellation must be one of dtv.MOD_QPSK"),
        ({"code_rate": dtv.GI_1_16}, "code_rate must be one of dtv.C1_2"),
        ({"guard_interval": "1/8"}, "guard_interval must be one of dtv.GI_1_4"),
        ({"samp_rate": 7e6}, "sample rate must be from 8000000"),
        ({"bandwidth_hz": 8}, "bandwidth_hz must be 5e6"),
        ({"rx_antennas": 0}, "rx_antennas must be"),
    ],
)
def test_bad_arguments_are_named(change, message):
    usual = dict(zip(dataclasses.asdict(USUAL), USUAL.enums(), strict=True))
    with pytest.raises(ValueError, match=message):
        dvbt.receiver(**usual | change)
