"""The equalizers' rows of `kalmanchan bench`: QPSK on three fading paths, at 1 MS/s and 35 dB."""

from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr

from ..blocks.arrays import array_sink, array_source
from ..blocks.flowgraph import run
from ..blocks.timing import Comparison, cost
from ..channel.fading import fading_channel
from .ofdm_rx import ofdm_rx_kalman
from .single_carrier import kalman_equalizer

_RATE = 1e6
_PATHS = ((0, 2 / _RATE, 5 / _RATE), (0, -3, -6))
_FRAME, _TRAINING = 1024, 64  # symbols
_PACKET_BYTES, _PACKETS = 500, 400


def _faded(signal: np.ndarray, doppler_hz: float, rice_factor: float = 0) -> np.ndarray:
    noise_db = 10 * np.log10(np.mean(abs(signal) ** 2)) - 35
    channel = fading_channel(_RATE, _PATHS, doppler_hz, noise_db=noise_db, rice_factor=rice_factor)
    top, sink = gr.top_block(), array_sink(np.complex64)
    top.connect(array_source(signal), channel, sink)
    run(top)
    return np.roll(sink.data(), -channel.delay)


def _single_carrier() -> Comparison:
    qpsk = digital.constellation_calcdist(np.exp(0.5j * np.pi * (np.arange(4) + 0.5)), [], 4, 1)
    frames = np.random.default_rng(0).choice(np.complex64(qpsk.points()), (2000, _FRAME))
    training = frames[:, :_TRAINING] = frames[0, :_TRAINING]
    samples = _faded(frames.ravel(), 1e-3 * _RATE)

    def cpu_s(equalizer: Any) -> float:
        def chain() -> list[Any]:
            marker = blocks.stream_to_tagged_stream(gr.sizeof_gr_complex, 1, _FRAME, "corr_est")
            return [marker, equalizer()]

        return cost(chain, samples, len(samples) / _RATE).cpu_s

    lms = digital.adaptive_algorithm_lms(qpsk, 0.01).base()
    return Comparison(
        "kalman_equalizer, 16 taps, 1 MS/s",
        cpu_s(lambda: kalman_equalizer(16, 1, qpsk, training)),
        "linear_equalizer, LMS",
        cpu_s(lambda: digital.linear_equalizer(16, 1, lms, True, training, "corr_est")),
    )


def _ofdm() -> Comparison:
    top, sink = gr.top_block(), array_sink(np.complex64)
    top.connect(
        array_source(
            np.random.default_rng(0).integers(256, size=_PACKET_BYTES * _PACKETS, dtype=np.uint8)
        ),
        blocks.stream_to_tagged_stream(1, 1, _PACKET_BYTES, "packet_length"),
        digital.ofdm_tx(bps_payload=2),
        sink,
    )
    run(top)
    bursts = np.pad(sink.data().reshape(_PACKETS, -1), ((0, 0), (160, 0)))
    # A strong direct path lets both decode every header, so that they do the same work.
    samples = _faded(bursts.ravel(), 0.003 * _RATE / 80, rice_factor=30)
    ours, peer = (
        cost(lambda receiver=receiver: [receiver(bps_payload=2)], samples, len(samples) / _RATE)  # type: ignore[misc]
        for receiver in (ofdm_rx_kalman, digital.ofdm_rx)
    )
    return Comparison("ofdm_rx_kalman, 64 carriers, 1 MS/s", ours.cpu_s, "ofdm_rx", peer.cpu_s)


BENCHMARKS = (_single_carrier, _ofdm)
