import functools

import numpy as np
from doubly_support import signal
from gnuradio.kalmanchan import doubly
from hardening_case import Case
from support import prbs23, through

TMP, FMP = doubly.tmp_frame(40, 4), doubly.fmp_frame(32, 3, 4, 8, coding="convolutional")
TOLD = {"samp_rate": 1, "doppler_hz": 0.002, "noise_db": -30}


def received(frame, *more, frames=400):
    given = signal(frame, 0.002, 30, frames)
    return [given.received.ravel(), *(getattr(given, name).ravel() for name in more)]


def decoding(name, frame, make, inputs, covers, **settings):
    rate = frame.bits / frame.length
    covers = tuple(f"doubly_{block}" for block in covers)
    return Case(
        name, make, inputs, (np.uint8,), covers, rate=rate, tag_step=frame.length, **settings
    )


def on_the_air():
    return [through(doubly.radio_transmitter(TMP, 1), [prbs23(80_000)])[0].data()]


CASES = [
    *(
        decoding(
            f"doubly_kalman_{link}",
            frame,
            functools.partial(doubly.iterative_receiver, frame),
            functools.partial(received, frame),
            ("iterative_receiver",),
            any_level=True,
        )
        for link, frame in (("tmp", TMP), ("fmp", FMP))
    ),
    decoding(
        "doubly_lcp",
        TMP,
        functools.partial(doubly.aligned_receiver, TMP, method="lcp", **TOLD),
        lambda: received(TMP, "sent", frames=200),
        ("aligned_receiver", "subframe_smoother", "predictor", "detector"),
    ),
    decoding(
        "doubly_pdk",
        FMP,
        functools.partial(doubly.aligned_receiver, FMP, method="pdk", **TOLD),
        lambda: received(FMP, "sent", frames=200),
        (),
    ),
    Case(
        "doubly_transmitter",
        lambda: doubly.transmitter(FMP),
        lambda: [prbs23(200 * FMP.bits)],
        (np.complex64,),
        covers=("doubly_transmitter",),
        rate=FMP.length / FMP.bits,
        tag_step=FMP.bits,
    ),
    Case(
        "doubly_radio_transmitter",
        lambda: doubly.radio_transmitter(TMP),
        lambda: [prbs23(10_000)],
        (np.complex64,),
        covers=("doubly_radio_transmitter",),
    ),
    Case(
        "doubly_receiver",
        lambda: doubly.receiver(TMP, 2, 1),
        on_the_air,
        (np.uint8,),
        covers=("doubly_receiver", "doubly_synchronizer"),
        any_level=True,
    ),
]
