"""The rows of `kalmanchan bench` for tmp and fmp: 1 MS/s, 15 dB, and 10 kHz unless named."""

import functools
import time
from collections.abc import Callable

import numpy as np
from gnuradio import blocks, gr

from ... import _native
from ...blocks.arrays import array_sink
from ...blocks.flowgraph import run
from ...blocks.timing import Comparison, whole_receiver
from ..baselines.predictors import Predictor, make_smoother
from ..design import fmp_frame
from ..frames import SAMP_RATE, Frame, tmp_frame
from ..learning.model import Statistics
from ..parts import iterative_receiver, starter
from ..stream import batch_frames
from ..transmitter import transmitter
from .simulation import tap_channel

_DOPPLER_HZ = 10e3
_NOISE_DB = -15.0
_SAMPLES = 320_000
_REPEATS = 5


def _signal(frame: Frame, doppler_hz: float, noise_db: float = _NOISE_DB) -> list[np.ndarray]:
    """The received and the sent samples, as [frame, sample]."""
    top, sender = gr.top_block(), transmitter(frame)
    channel = tap_channel(
        np.full(frame.channel_len, 1 / frame.channel_len), SAMP_RATE, doppler_hz, noise_db
    )
    head = blocks.head(gr.sizeof_char, _SAMPLES // frame.length * frame.bits)
    sinks = [array_sink(np.complex64) for _ in range(2)]
    top.connect(_native.prbs_source(), head, sender, channel, sinks[0])
    top.connect(sender, sinks[1])
    run(top)
    return [sink.data().reshape(-1, frame.length) for sink in sinks]


def _against_pdw(method: str) -> Comparison:
    """The kernels alone, since a flowgraph's upkeep would hide the difference between them."""
    frame = tmp_frame()
    stats = Statistics.checked(frame, SAMP_RATE, _DOPPLER_HZ, _NOISE_DB)
    received, sent = (part[: 4 * batch_frames(frame)] for part in _signal(frame, _DOPPLER_HZ))
    smoother = make_smoother(frame, stats)

    def cpu_s(estimator: Predictor, laps: int) -> float:
        started = time.process_time()
        for _ in range(laps):
            smoothed = estimator.learns_from == "smoothed"
            estimator.run(received, smoother.smooth(received, sent) if smoothed else sent)
        return (time.process_time() - started) / laps * SAMP_RATE / received.size

    ours, peer = Predictor(frame, method, stats), Predictor(frame, "pdw", stats)
    times = np.min([(cpu_s(ours, 20), cpu_s(peer, 1)) for _ in range(_REPEATS)], axis=0).tolist()
    return Comparison(f"tmp estimator {method}, kernels", times[0], "pdw", times[1])


def _receiver(link: str, doppler_hz: float) -> Comparison:
    frame = tmp_frame() if link == "tmp" else fmp_frame()
    name = f"{link} receiver kalman, {doppler_hz / 1e3:g} kHz Doppler"
    samples = _signal(frame, doppler_hz)[0].ravel()
    return whole_receiver(name, functools.partial(iterative_receiver, frame), samples, SAMP_RATE)


def _settled_cpu_s(frame: Frame) -> float:
    """Without the first batch, on which a long frame's Doppler shift is searched for."""
    received, tracker = (
        _signal(frame, _DOPPLER_HZ / 2, -20)[0],
        _native.doubly.tracker(frame, starter(None)),
    )
    batch = batch_frames(frame)
    tracker.receive(received[:batch])
    started = time.process_time()
    for first in range(batch, len(received), batch):
        tracker.receive(received[first : first + batch])
    return (time.process_time() - started) * SAMP_RATE / received[batch:].size


def _long_frames() -> Comparison:
    long, short = (_settled_cpu_s(tmp_frame(length)) for length in (5120, 320))
    return Comparison("tmp kalman, frames of 5120, 5 kHz, 20 dB", long, "frames of 320", short)


def _receivers(link: str) -> tuple[functools.partial[Comparison], ...]:
    return tuple(functools.partial(_receiver, link, hz) for hz in (_DOPPLER_HZ, 1e3))


TMP: tuple[Callable[[], Comparison], ...] = (
    *(functools.partial(_against_pdw, m) for m in ("lcp", "pdk")),
    *_receivers("tmp"),
    _long_frames,
)
FMP = _receivers("fmp")
