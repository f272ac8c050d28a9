"""MC-DS-CDMA's rows of `kalmanchan bench`: the paper's scenario with three carriers, at 15 dB."""

from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr

from .. import _native
from ..blocks.arrays import array_sink
from ..blocks.flowgraph import run
from ..blocks.python_block import vector
from ..blocks.timing import Comparison, cost
from .channel import carrier_fading
from .codes import BIT_RATE, CODE_LENGTH
from .decorrelator import decorrelator
from .spreader import spreader
from .tracker import tracker

_CARRIERS, _DOPPLER_HZ, _SNR_DB = 3, 500.0, 15.0
_SYMBOLS, _PEER_SYMBOLS = 1 << 19, 1 << 14


def _received() -> tuple[np.ndarray, np.ndarray]:
    """The despread symbols, and the first chips of one carrier."""
    top, sender, despread = gr.top_block(), spreader(), decorrelator(carriers=_CARRIERS)
    channel = carrier_fading(_CARRIERS, _DOPPLER_HZ, noise_db=-_SNR_DB)
    symbols, chips = array_sink(vector(np.complex64, _CARRIERS)), array_sink(np.complex64)
    top.connect(_native.prbs_source(), blocks.head(gr.sizeof_char, _SYMBOLS), sender)
    for carrier in range(_CARRIERS):
        top.connect(sender, (channel, carrier), (despread, carrier))
    top.connect(despread, symbols)
    top.connect(channel, blocks.head(gr.sizeof_gr_complex, _PEER_SYMBOLS * CODE_LENGTH), chips)
    run(top)
    return symbols.data(), chips.data()


def _against_nlms(method: str) -> Comparison:
    def stock() -> list[Any]:
        algorithm = digital.adaptive_algorithm_nlms(digital.constellation_bpsk().base(), 0.01)
        return [digital.linear_equalizer(16, 1, algorithm.base(), True, [], "")]

    symbols, chips = _received()
    ours = cost(lambda: [tracker(_CARRIERS, method)], symbols, len(symbols) / BIT_RATE)
    peer = cost(stock, chips, _PEER_SYMBOLS / BIT_RATE)
    name = f"MC-DS-CDMA {method} tracker, {_CARRIERS} carriers"
    return Comparison(name, ours.cpu_s, "linear_equalizer, 1 carrier", peer.cpu_s)


def kalman() -> Comparison:
    return _against_nlms("kalman")


def cross_coupled() -> Comparison:
    return _against_nlms("cross-coupled")
