"""LTE's rows of `kalmanchan bench`: 20 MHz, ETU at 300 Hz, 20 dB."""

from typing import Any

import numpy as np
from gnuradio import blocks, fft, gr

from ... import _native
from ...blocks.arrays import array_sink
from ...blocks.flowgraph import run
from ...blocks.timing import Comparison, cost, whole_receiver
from ...channel.fading import DELAY, fading_channel
from ..cell import Cell
from ..demodulator import demodulator
from ..estimator import channel_estimator
from ..numerology import SUBFRAME_S, SYMBOLS, fft_size, samp_rate
from ..receiver import receiver
from ..stream import CELL_TAG, cell_tag, symbol_item
from ..transmitter import transmitter

_N_PRB = 100
_SUBFRAMES = 1000
_DURATION_S = _SUBFRAMES * SUBFRAME_S
_LAPS = 4
_RATE = samp_rate(_N_PRB)


def _received(ports: int, item: Any, count: int, *after_channel: Any) -> np.ndarray:
    top, sender, sink = gr.top_block(), transmitter(_N_PRB, ports=ports), array_sink(item)
    channel = fading_channel(_RATE, "etu", 300, noise_db=-20, tx_antennas=ports)
    top.connect(_native.prbs_source(), sender)
    for port in range(ports):
        top.connect((sender, port), (channel, port))
    top.connect(channel, *after_channel, blocks.head(np.dtype(item).itemsize, count), sink)
    run(top)
    return sink.data()


def _tracker() -> Comparison:
    size, symbols = fft_size(_N_PRB), _SUBFRAMES * SYMBOLS
    # Unbroken: where a loop closes, the channel jumps and all learning starts again.
    grid = _received(1, symbol_item(_N_PRB), _LAPS * symbols, demodulator(_N_PRB, delay=DELAY))
    tags = {CELL_TAG: cell_tag(Cell(1, _N_PRB))}
    ours = cost(lambda: [channel_estimator(_N_PRB)], grid, _LAPS * _DURATION_S, tags)

    def stock() -> list[Any]:
        # With its default buffers of four items, most of its time would be the scheduler's.
        transform = fft.fft_vcc(size, True, [], True)
        transform.set_min_output_buffer(0, 8 * SYMBOLS)
        return [transform]

    peer = cost(stock, np.resize(grid[:symbols], (symbols, size)), _DURATION_S, laps=_LAPS)
    return Comparison("LTE tracker and adaptation, 100 PRB", ours.cpu_s, "fft_vcc", peer.cpu_s)


def _with_search() -> Comparison:
    samples = _received(2, np.complex64, round(_DURATION_S * _RATE))
    name = "LTE receiver with search, 100 PRB, 2 ports"
    return whole_receiver(name, lambda: receiver(_RATE), samples, _RATE, _LAPS)


BENCHMARKS = (_tracker, _with_search)
