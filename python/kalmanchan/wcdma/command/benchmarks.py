"""WCDMA's rows of `kalmanchan bench`: a full cell, Vehicular A at 153 Hz, Ec/N0 of -10 dB."""

import functools

import numpy as np
from gnuradio import blocks, gr

from ... import _native
from ...blocks.arrays import array_sink
from ...blocks.flowgraph import run
from ...blocks.timing import Comparison, cost, first_samples, whole_receiver
from ...channel.fading import fading_channel
from ..aligned_receiver import aligned_receiver
from ..channel import PAPER_OFFSET_DB, beamformed_channel
from ..estimator import channel_estimator
from ..interpolator import channel_interpolator
from ..least_squares import ls_estimator
from ..numerology import CHIP_RATE, MAX_TAPS, USUAL_TAPS, estimate_width
from ..receiver import receiver
from ..transmitter import transmitter
from .simulation import split_noise

_DURATION_S = 4


def _beamformed() -> np.ndarray:
    others_db, noise_db = split_noise(-10, PAPER_OFFSET_DB, users=16)
    top, sink = gr.top_block(), array_sink(np.complex64)
    sender = transmitter(beamformed=True, others_db=others_db)
    channel = beamformed_channel("veh-a", 153, noise_db=noise_db)
    top.connect(_native.prbs_source(), sender)
    for beam in range(2):
        top.connect((sender, beam), (channel, beam))
    top.connect(channel, blocks.head(gr.sizeof_gr_complex, round(_DURATION_S * CHIP_RATE)), sink)
    run(top)
    return sink.data()


@functools.cache
def _aligned() -> Comparison:
    name = "WCDMA aligned receiver, Kalman equalizer"
    return whole_receiver(name, aligned_receiver, _beamformed(), CHIP_RATE)


def _python_blocks() -> Comparison:
    """The tracker and the interpolator, with the kernels that they call."""
    samples, spare = _beamformed(), MAX_TAPS - USUAL_TAPS
    width = estimate_width(USUAL_TAPS, spare)
    with_them = cost(
        lambda: [channel_estimator(spare_taps=spare), channel_interpolator(width)],
        samples,
        _DURATION_S,
    )
    own = (
        with_them.cpu_s
        - cost(lambda: [ls_estimator(centred=True, spare_taps=spare)], samples, _DURATION_S).cpu_s
    )
    return Comparison(f"WCDMA Python blocks, {own / _aligned().cpu_s:.0%} of that", own)


def _with_search() -> Comparison:
    """From two samples per chip, without beamforming, and with the BCH."""
    rate = 2 * CHIP_RATE
    channel = fading_channel(rate, "veh-a", 153, noise_db=-3)
    sender = transmitter(samples_per_chip=2, broadcast=True)
    samples = first_samples(round(_DURATION_S * rate), sender, channel)
    name = "WCDMA receiver with search, 7.68 MS/s"
    return whole_receiver(name, functools.partial(receiver, rate), samples, rate)


BENCHMARKS = (_aligned, _python_blocks, _with_search)
