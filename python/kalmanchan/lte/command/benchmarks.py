"""LTE's rows of `kalmanchan bench`: unless they say otherwise, 20 MHz, ETU at 300 Hz, 20 dB."""

import time
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, digital, fft, gr

from ... import _native
from ...blocks.arrays import array_sink
from ...blocks.flowgraph import run
from ...blocks.timing import REPEATS, Comparison, cost, first_samples, stock_nlms, whole_receiver
from ...catalog.records import Request
from ...channel.fading import DELAY, fading_channel
from ...io.inputs import Recording
from ..cell import Cell
from ..demodulator import demodulator
from ..downlink.schedule import USUAL_RNTI
from ..downlink.transport_block import turbo_code
from ..estimator import channel_estimator
from ..numerology import BASE_RATE, SUBFRAME_S, SYMBOLS, fft_size, samp_rate
from ..receiver import receiver
from ..stream import CELL_TAG, cell_tag, symbol_item
from ..synchronizer import synchronizer
from ..transmitter import transmitter
from .scan import SCANNING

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
    return whole_receiver(name, partial(receiver, _RATE), samples, _RATE, _LAPS)


def _turbo() -> Comparison:
    """A million bits against a million samples, so the ratio is in bits for each sample."""
    rng, size, blocks_in_a_million = np.random.default_rng(0), 6144, 1e6 / 6144
    code = turbo_code(size, is_segment=False)
    sent = code.encode(rng.integers(2, size=(500, size - 24)))
    ratios = (1 - 2.0 * sent + rng.standard_normal(sent.shape)).astype(np.float32)

    def once() -> float:
        start = time.process_time()
        code.decode(ratios, 4, stop_early=False)
        return (time.process_time() - start) * blocks_in_a_million / len(ratios)

    qpsk = digital.constellation_qpsk()
    peer = cost(lambda: stock_nlms(qpsk), _native.qam_map(sent.ravel()[:2_000_000], 2), 1.0)
    name = "turbo decoder, 6144 bits, 4 iterations, 1 Mbit/s"
    return Comparison(
        name, min(once() for _ in range(REPEATS)), "linear_equalizer, NLMS", peer.cpu_s
    )


def _downlink() -> Comparison:
    """MCS 28 through EVA at 70 Hz and 30 dB, where a few blocks in a hundred fail."""
    rate, sender = samp_rate(50), transmitter(50, coding="turbo", mcs=28)
    samples = first_samples(
        round(_LAPS * rate), sender, fading_channel(rate, "eva", 70, noise_db=-30)
    )
    name = "LTE downlink to bytes, 50 PRB, 64-QAM, 33 Mbit/s"
    return whole_receiver(name, partial(receiver, rate, rnti=USUAL_RNTI), samples, rate)


def _noise(count: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal(2 * count, np.float32).view(np.complex64)


def _search_of_noise() -> Comparison:
    """Long enough to hold the widened search in its usual share."""
    samples = _noise(round(2.56 * BASE_RATE))
    ours = cost(lambda: [synchronizer(BASE_RATE)], samples, len(samples) / BASE_RATE)
    return Comparison("LTE search of noise, 1.92 MS/s", ours.cpu_s, wall_s=ours.wall_s)


def _scan() -> Comparison:
    """Two carriers of 5 MHz at 20 dB, from samples to the table."""
    from scipy.signal import resample  # slow to load, and every command loads this file

    rate, duration_s = 19.2e6, 0.08
    samples = 0.1 * _noise(round(duration_s * rate))
    for cell_id, offset_hz in ((7, -2.5e6), (200, 5e6)):
        sent = first_samples(round(duration_s * samp_rate(25)), transmitter(25, cell_id))
        turn = np.exp(2j * np.pi * offset_hz / rate * np.arange(len(samples)))
        samples += resample(sent, len(samples)) * turn
    recording = Recording.in_memory("a capture", samples.tobytes(), "cf32")

    def once() -> tuple[float, float]:
        cpu, wall = time.process_time(), time.perf_counter()
        SCANNING.receive(Request(recording, rate, "kalman", {}))
        return time.process_time() - cpu, time.perf_counter() - wall

    cpu_s, wall_s = np.min([once() for _ in range(REPEATS)], axis=0) / duration_s
    return Comparison("LTE scan of 80 ms at 19.2 MS/s", float(cpu_s), wall_s=float(wall_s))


BENCHMARKS = (_tracker, _with_search, _search_of_noise, _scan, _turbo, _downlink)
