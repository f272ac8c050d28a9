"""The receiver that finds its own timing."""

import numpy as np
import pytest
from gnuradio import kalmanchan
from gnuradio.filter import firdes, pfb_arb_resampler_ccf
from gnuradio.kalmanchan import mcdscdma
from mcdscdma_support import CHIPS
from support import gaussian, prbs23, through


def faded_waveform(frames, carriers, doppler_hz):
    chips = through(mcdscdma.spreader(), [prbs23(240 * frames)])[0].data()
    channel = mcdscdma.carrier_fading(carriers, doppler_hz)
    faded = [sink.data() for sink in through(channel, [chips] * carriers, [CHIPS] * carriers)]
    return through(mcdscdma.carrier_combiner(carriers), faded)[0].data()


def noisy(samples, snr_db):
    return samples + np.float32(10 ** (-snr_db / 20)) * gaussian(0, len(samples))


def off_the_air(samples, samp_rate):
    """Late, weak, 2 kHz off and with a clock that is 20 ppm fast."""
    clock = pfb_arb_resampler_ccf(1 + 20e-6, firdes.low_pass_2(32, 32, 0.5, 0.15, 70), 32)
    heard = through(clock, [np.pad(samples, (777, 0))])[0].data()
    turns = np.exp(2j * np.pi * 2e3 / samp_rate * np.arange(len(heard)))
    return (1e-3 * heard * turns).astype(np.complex64)


def errors_of(receiver, samples):
    errors = kalmanchan.error_rate_sink(skip_bits=1000)
    through([receiver, errors], [samples], ())
    return errors.result()


@pytest.mark.parametrize(
    ("carriers", "doppler_hz", "snr_db", "frames"), [(1, 500, 15, 120), (3, 36, 6, 60)]
)
def test_its_own_timing_costs_under_a_decibel(carriers, doppler_hz, snr_db, frames):
    clean, rate = faded_waveform(frames, carriers, doppler_hz), mcdscdma.samp_rate(carriers)
    receiver = mcdscdma.receiver(rate, carriers=carriers)
    own = errors_of(receiver, off_the_air(noisy(clean, snr_db), rate))
    ideal = errors_of(mcdscdma.aligned_receiver(carriers=carriers), noisy(clean, snr_db - 1))
    assert own["bits"] > 0.99 * ideal["bits"] and own["ber"] < ideal["ber"]
    result = receiver.result()
    assert result["locked"] and result["relocks"] == 0
    assert result["doppler_hz"] == pytest.approx(doppler_hz, rel=0.15)


def test_three_carriers_relock_after_lost_samples_and_never_lock_on_noise():
    rate = mcdscdma.samp_rate(3)
    heard = off_the_air(noisy(faded_waveform(24, 3, 100), 20), rate)
    receiver = mcdscdma.receiver(rate, carriers=3)
    cut = np.delete(heard, np.arange(1000) + len(heard) * 13 // 25)
    bits = np.pad(through(receiver, [cut], [np.uint8])[0].data(), (0, 1))
    assert receiver.result()["relocks"] == 1
    sent = {frame[:-1].tobytes() for frame in prbs23(240 * 24).reshape(-1, 240)}
    frames = bits[: len(bits) // 240 * 240].reshape(-1, 240)
    assert len(frames) >= 22 and all(frame[:-1].tobytes() in sent for frame in frames)

    receiver = mcdscdma.receiver(rate, carriers=3)
    assert not len(through(receiver, [gaussian(1, 500_000)], [np.uint8])[0].data())
    assert not receiver.result()["locked"]


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"method": "perfect"}, "method"),
        ({"user": -1}, "user"),
        ({"training_symbols": 4}, "training_symbols"),
        ({"frame_symbols": 100_000}, "frame_symbols"),
        ({"carriers": 3}, "sample rate"),
    ],
)
def test_what_it_cannot_receive_is_refused(settings, named):
    with pytest.raises(ValueError, match=named):
        mcdscdma.receiver(250e3, **settings)
