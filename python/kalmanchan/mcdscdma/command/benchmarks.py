"""MC-DS-CDMA's rows of `kalmanchan bench`: the paper's scenario with three carriers, at 15 dB."""

from functools import partial

import numpy as np
from gnuradio import blocks, digital, gr

from ... import _native
from ...blocks.arrays import array_sink
from ...blocks.flowgraph import run
from ...blocks.python_block import vector
from ...blocks.timing import Comparison, cost, first_samples, stock_nlms, whole_receiver
from ...channel.fading import fading_channel
from ..channel import carrier_fading
from ..codes import CODE_LEN, SYMBOL_RATE
from ..decorrelator import decorrelator
from ..multicarrier import samp_rate
from ..receiver import receiver
from ..spreader import spreader
from ..tracker import tracker
from ..transmitter import transmitter

_CARRIERS, _DOPPLER_HZ, _SNR_DB = 3, 500.0, 15.0
_BITS, _PEER_BITS = 1 << 19, 1 << 14


def _received(bits: int, despread: bool) -> np.ndarray:
    """The symbols of all the carriers, or else the chips of one."""
    carriers = _CARRIERS if despread else 1
    top, sender = gr.top_block(), spreader()
    channel = carrier_fading(carriers, _DOPPLER_HZ, noise_db=-_SNR_DB)
    sink = array_sink(vector(np.complex64, carriers))
    follower = decorrelator(carriers=carriers) if despread else sink
    top.connect(_native.prbs_source(), blocks.head(gr.sizeof_char, bits), sender)
    for carrier in range(carriers):
        top.connect(sender, (channel, carrier), (follower, carrier))
    if despread:
        top.connect(follower, sink)
    run(top)
    return sink.data()


def _against_nlms(method: str) -> Comparison:
    stock = partial(stock_nlms, digital.constellation_bpsk())
    symbols, chips = _received(_BITS, True), _received(_PEER_BITS, False)
    ours = cost(lambda: [tracker(_CARRIERS, method)], symbols, len(symbols) / SYMBOL_RATE)
    peer = cost(stock, chips, len(chips) / CODE_LEN / SYMBOL_RATE)
    name = f"MC-DS-CDMA {method} tracker, {_CARRIERS} carriers"
    return Comparison(name, ours.cpu_s, "linear_equalizer, 1 carrier", peer.cpu_s)


def _with_search() -> Comparison:
    rate, sender = samp_rate(_CARRIERS), transmitter(carriers=_CARRIERS)
    channel = fading_channel(rate, "flat", _DOPPLER_HZ, noise_db=-_SNR_DB)
    samples = first_samples(round(20 * rate), sender, channel)
    name = f"MC-DS-CDMA receiver with search, {_CARRIERS} carriers"
    return whole_receiver(name, partial(receiver, rate, carriers=_CARRIERS), samples, rate)


BENCHMARKS = (
    partial(_against_nlms, "kalman"),
    partial(_against_nlms, "cross-coupled"),
    _with_search,
)
