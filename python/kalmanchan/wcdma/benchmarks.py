"""WCDMA's rows of `kalmanchan bench`: a full cell, Vehicular A at 153 Hz, Ec/N0 of -10 dB."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .. import _native
from ..blocks.arrays import array_sink
from ..blocks.flowgraph import run
from ..blocks.timing import Comparison, Cost, cost
from ..channel.fading import fading_channel
from .aligned_receiver import aligned_receiver
from .channel import PAPER_OFFSET_DB, beamformed_channel
from .estimator import channel_estimator
from .interpolator import channel_interpolator
from .least_squares import ls_estimator
from .numerology import CHIP_RATE
from .receiver import receiver
from .simulation import split_noise
from .transmitter import transmitter

_DURATION_S = 4


def _cost(make_chain: Callable[[], list[Any]]) -> Cost:
    others_db, noise_db = split_noise(-10, PAPER_OFFSET_DB, users=16)
    top, sink = gr.top_block(), array_sink(np.complex64)
    sender = transmitter(beamformed=True, others_db=others_db)
    channel = beamformed_channel("veh-a", 153, noise_db=noise_db)
    top.connect(_native.prbs_source(), sender)
    for beam in range(2):
        top.connect((sender, beam), (channel, beam))
    top.connect(channel, blocks.head(gr.sizeof_gr_complex, round(_DURATION_S * CHIP_RATE)), sink)
    run(top)
    return cost(make_chain, sink.data(), _DURATION_S)


@functools.cache
def whole_receiver() -> Comparison:
    ours = _cost(lambda: [aligned_receiver()])
    return Comparison("WCDMA aligned receiver, Kalman equalizer", ours.cpu_s, wall_s=ours.wall_s)


def with_search() -> Comparison:
    """From two samples per chip, without beamforming."""
    rate, top, sink = 2 * CHIP_RATE, gr.top_block(), array_sink(np.complex64)
    top.connect(
        _native.prbs_source(),
        transmitter(samples_per_chip=2),
        fading_channel(rate, "veh-a", 153, noise_db=-3),
        blocks.head(gr.sizeof_gr_complex, round(_DURATION_S * rate)),
        sink,
    )
    run(top)
    ours = cost(lambda: [receiver(rate)], sink.data(), _DURATION_S)
    return Comparison("WCDMA receiver with search, 7.68 MS/s", ours.cpu_s, wall_s=ours.wall_s)


def python_blocks() -> Comparison:
    """The tracker and the interpolator, with the kernels that they call."""
    with_them = _cost(lambda: [channel_estimator(), channel_interpolator()]).cpu_s
    own = with_them - _cost(lambda: [ls_estimator(centred=True)]).cpu_s
    return Comparison(f"WCDMA Python blocks, {own / whole_receiver().cpu_s:.0%} of that", own)
