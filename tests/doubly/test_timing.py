"""The synchronizer keeps a fading channel on the taps, wherever its paths lie."""

from functools import cache

import numpy as np
import pytest
from doubly_support import FRAMES
from gnuradio import kalmanchan
from gnuradio.kalmanchan import doubly
from gnuradio.kalmanchan.doubly.period import Period
from outside_fading import path_gains
from scipy import fft
from support import db, prbs23, through

RATE, SAMPLES = 2e6, 720_000
# Delays in symbols, and powers in dB.
VEHICULAR_A = [0, 0.31, 0.71, 1.09, 1.73, 2.51], [0, -1, -9, -10, -15, -20]
TYPICAL_URBAN = [0, 0.2, 0.5, 1.6, 2.3, 5], [-3, 0, -2, -6, -8, -10]
EQUAL_TAPS = range(8), [0] * 8


@cache
def sent(link):
    """The symbols, and the samples on the air."""
    frame = FRAMES[link]()
    period = Period(frame, RATE / 2)
    payload = prbs23(145 * period.payload_bits)
    bits = np.hstack([np.tile(period.preamble, (145, 1)), payload.reshape(145, -1)])
    samples = through(doubly.radio_transmitter(frame), [payload])[0].data()
    return frame.modulate(bits.reshape(-1, frame.bits)).ravel(), samples[:SAMPLES]


def echoes(link, delays, gains):
    """The gains, [step, path], are held for equal times."""
    spectrum, frequencies = fft.fft(sent(link)[1]), fft.fftfreq(SAMPLES).astype(np.float32)
    total = np.zeros((len(gains), SAMPLES // len(gains)), np.complex64)
    for delay, gain in zip(delays, gains.T, strict=True):
        echo = fft.ifft(spectrum * np.exp(-4j * np.pi * (delay + 20) * frequencies))
        total += echo.reshape(total.shape) * gain[:, None]
    return total.ravel()


def synchronize(link, samples, ppm=0):
    """The lock state, and the share of the output in dB that the frame's taps do not explain."""
    frame, symbols = FRAMES[link](), sent(link)[0]
    block = doubly.synchronizer(frame, RATE / (1 + ppm * 1e-6))
    turns = np.exp(2j * np.pi * 3e3 / RATE * np.arange(SAMPLES, dtype=np.float32))
    received = through(block, [samples * turns])[0].data()
    left = power = 0
    for at in range(100, SAMPLES // 2 - 3000, 2999):
        span = np.arange(at, at + 64)
        delayed = symbols[span[:, None] - np.arange(frame.channel_len)]
        left += np.linalg.lstsq(delayed, received[span], rcond=None)[1][0]
        power += np.sum(abs(received[span]) ** 2)
    return block.result(), db(left / power)


@pytest.mark.parametrize(
    ("link", "profile", "doppler_hz", "ppm", "most_db"),
    [
        ("tmp", VEHICULAR_A, 5, 100, -26),
        ("fmp", VEHICULAR_A, 100, -100, -26),
        ("tmp", TYPICAL_URBAN, 100, 30, -21),
        ("tmp", EQUAL_TAPS, 5, -100, -28),
    ],
)
def test_fading_does_not_move_the_clock(link, profile, doppler_hz, ppm, most_db):
    delays, powers_db = profile
    gains = path_gains(0, SAMPLES // 40, 10 ** (np.array(powers_db) / 10), 40 * doppler_hz / RATE)
    state, left_db = synchronize(link, echoes(link, delays, gains), ppm)
    assert state["relocks"] == 0 and state["clock_ppm"] == pytest.approx(ppm, abs=3)
    assert left_db < most_db


def test_a_path_that_rises_after_the_survey_is_not_taken_for_lost_samples():
    share = np.interp(np.arange(720), [500, 560], [0, 1])
    samples = echoes("tmp", [0, 2], np.sqrt(np.c_[1 - share, share]))
    block = doubly.synchronizer(FRAMES["tmp"](), RATE)
    assert len(through(block, [samples])[0].data()) > SAMPLES // 2 - 100
    assert block.result()["relocks"] == 0


def test_the_default_fading_channel_loses_no_stretch_of_bits():
    channel = kalmanchan.fading_channel(RATE, "veh-a", 100, noise_db=-30)
    faded = through(channel, [sent("tmp")[1][:300_000]])[0].data()
    bits = through(doubly.receiver(FRAMES["tmp"](), RATE), [faded], [np.uint8])[0].data()
    assert len(bits) > 220_000 and np.mean(bits != prbs23(len(bits))) < 0.01
