from functools import partial

import numpy as np
from gnuradio.kalmanchan import cdma2000, dsp
from hardening_case import Case
from support import gaussian, prbs23, through

TAPS = np.array([0.8, 0.4j, -0.3, 0.2], np.complex64)


def known_channel(samples_per_chip=1):
    samples = np.convolve(gaussian(0, 12_000 * samples_per_chip), TAPS, "same")
    return [samples, np.tile(TAPS, (1500, 1)), np.full(1500, 0.01, np.float32)]


def equalizer(name, make, **settings):
    samples_per_chip = settings.get("samples_per_chip", 1)
    return Case(
        name,
        partial(make, len(TAPS), taps_decimation=8, **settings),
        partial(known_channel, samples_per_chip),
        (np.complex64, np.float32),
        covers=(f"dsp_{make.__name__}",),
        rate=1 / samples_per_chip,
        tag_step=samples_per_chip,
    )


def received(periods, coding, samples_per_chip=1):
    bits = prbs23(periods // 3 * 32 * (386 if coding == "turbo" else 4800))
    sent = through(cdma2000.transmitter(coding=coding, samples_per_chip=samples_per_chip), [bits])[
        0
    ].data()
    return [np.convolve(sent, TAPS)[: len(sent)] + np.float32(0.03) * gaussian(1, len(sent))]


def parts(names):
    return tuple(f"cdma2000_{name}" for name in names.split())


CASES = [
    equalizer("chip_kalman", dsp.chip_kalman_equalizer, schedule="32/5"),
    equalizer("chip_fir", dsp.chip_fir_equalizer, method="block"),
    equalizer("symbol_kalman", dsp.symbol_kalman_equalizer),
    equalizer(
        "oversampled_kalman",
        dsp.oversampled_kalman_equalizer,
        samples_per_chip=2,
        receive_filter=[1, 0.5],
    ),
    Case(
        "cdma2000_transmitter",
        lambda: [cdma2000.transmitter(coding="turbo"), cdma2000.chip_channel("veh-a", 90)],
        lambda: [prbs23(20 * 386)],
        (np.complex64,),
        covers=parts("transmitter packet_encoder spreader chip_channel"),
        rate=3072 / 386,
        tag_step=386,
        is_random=True,
    ),
    Case(
        "cdma2000_true_channel",
        lambda: cdma2000.true_channel("veh-a", -20),
        lambda: [gaussian(2, 5000, 6)],
        (np.dtype((np.complex64, (6,))), np.float32),
        covers=parts("true_channel"),
        rate=1,
        tag_step=1,
        setters=lambda truth: truth.set_noise_db(None),
    ),
    Case(
        "cdma2000_aligned_receiver",
        lambda: cdma2000.aligned_receiver(coding="turbo"),
        lambda: received(9, "turbo"),
        (np.uint8,),
        covers=parts("aligned_receiver kalman_equalizer despreader demapper packet_decoder"),
        rate=386 / 3072,
        tag_step=3072,
        any_level=True,
    ),
    Case(
        "cdma2000_receiver",
        lambda: cdma2000.receiver(2.4576e6),
        lambda: received(15, "none", samples_per_chip=2),
        (np.uint8,),
        covers=parts("receiver synchronizer"),
        any_level=True,
    ),
]
