"""What `kalmanchan bench dvbt` times."""

from functools import partial

import numpy as np
from gnuradio import gr

from ...blocks.arrays import array_sink, array_source
from ...blocks.flowgraph import run
from ...blocks.timing import Comparison, cost, with_footprint
from ...channel.fading import fading_channel
from .. import stock
from ..parameters import SAMP_RATE, Parameters
from ..receiver import receiver

_DURATION_S, _NOISE_DB = 2, -25


def _faded(samples: np.ndarray, doppler_hz: float) -> np.ndarray:
    top, sink = gr.top_block(), array_sink(np.complex64)
    channel = fading_channel(SAMP_RATE, "tu6", doppler_hz, noise_db=_NOISE_DB)
    top.connect(array_source(samples), channel, sink)
    run(top)
    return sink.data()


def _receiver(mode: str) -> receiver:
    return receiver(*Parameters(transmission_mode=mode).enums())


def _beside_stock(mode: str, doppler_hz: float) -> Comparison:
    """The stock receiver gets the clean signal: in fading it loses its lock, and may crash."""
    parameters = Parameters(transmission_mode=mode)
    symbols = round(_DURATION_S * SAMP_RATE / (parameters.fft_len + parameters.guard_len))
    clean = stock.broadcast(parameters, symbols)[0]
    make, faded = partial(_receiver, mode), _faded(clean, doppler_hz)
    ours = cost(lambda: [make()], faded, _DURATION_S)
    peer = cost(lambda: stock.receiver(parameters), clean, _DURATION_S)
    name = f"dvbt.receiver, {mode}, {doppler_hz:.0f} Hz"
    timed = Comparison(name, ours.cpu_s, "gr-dtv's receiver", peer.cpu_s, ours.wall_s)
    return with_footprint(timed, make, faded, SAMP_RATE)


BENCHMARKS = tuple(
    partial(_beside_stock, *case) for case in (("2k", 100), ("2k", 400), ("8k", 100))
)
