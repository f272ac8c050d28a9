"""The equalizers' rows of `kalmanchan bench`: QPSK on three fading paths, at 1 MS/s."""

from functools import partial
from typing import Any

import numpy as np
from gnuradio import analog, blocks, digital, fft, gr
from gnuradio.filter import fir_filter_ccf, firdes

from ..blocks.arrays import array_sink, array_source
from ..blocks.flowgraph import run
from ..blocks.python_block import vector
from ..blocks.timing import Comparison, cost, with_footprint
from ..channel.fading import fading_channel
from .ofdm_packets import ofdm_rx_kalman
from .ofdm_pilots import ofdm_pilot_equalizer
from .single_carrier import kalman_equalizer, single_carrier_receiver

_RATE = 1e6
_PATHS = ((0, 2 / _RATE, 5 / _RATE), (0, -3, -6))
_FRAME, _TRAINING = 1024, 64  # symbols
_ROLLOFF, _OFFSET = 0.35, 0.01  # the offset is in cycles a symbol
_PACKET_BYTES, _PACKETS = 500, 400
_DVBT_FFT, _DVBT_RATE, _DVBT_SYMBOLS = 2048, 64e6 / 7, 16_000


def _faded(
    signal: np.ndarray, doppler_hz: float, rice_factor: float = 0, snr_db: float = 35
) -> np.ndarray:
    noise_db = 10 * np.log10(np.mean(abs(signal) ** 2)) - snr_db
    channel = fading_channel(_RATE, _PATHS, doppler_hz, noise_db=noise_db, rice_factor=rice_factor)
    top, sink = gr.top_block(), array_sink(np.complex64)
    top.connect(array_source(signal), channel, sink)
    run(top)
    return np.roll(sink.data(), -channel.delay)


def _qpsk() -> Any:
    return digital.constellation_calcdist(np.exp(0.5j * np.pi * (np.arange(4) + 0.5)), [], 4, 1)


def _qpsk_frames(count: int) -> tuple[Any, np.ndarray, np.ndarray]:
    """The constellation, the training, and the frames that start with it."""
    qpsk = _qpsk()
    frames = np.random.default_rng(0).choice(np.complex64(qpsk.points()), (count, _FRAME))
    training = frames[:, :_TRAINING] = frames[0, :_TRAINING].copy()
    return qpsk, training, frames


def _kalman_equalizer() -> Comparison:
    qpsk, training, frames = _qpsk_frames(2000)
    samples = _faded(frames.ravel(), 1e-3 * _RATE)

    def cpu_s(equalizer: Any) -> float:
        def chain() -> list[Any]:
            marker = blocks.stream_to_tagged_stream(gr.sizeof_gr_complex, 1, _FRAME, "corr_est")
            return [marker, equalizer()]

        return cost(chain, samples, len(samples) / _RATE).cpu_s

    nlms = digital.adaptive_algorithm_nlms(qpsk, 0.3).base()
    return Comparison(
        "kalman_equalizer, 16 taps, 1 MS/s",
        cpu_s(lambda: kalman_equalizer(16, 1, qpsk, training)),
        "linear_equalizer, NLMS",
        cpu_s(lambda: digital.linear_equalizer(16, 1, nlms, True, training, "corr_est")),
    )


def _qpsk_receiver(training: np.ndarray) -> single_carrier_receiver:
    return single_carrier_receiver(2, _qpsk(), training)


def _receiver(kind: str, gap: int) -> Comparison:
    """At two samples a symbol and 20 dB, with a carrier offset. Both sides filter the pulse."""
    qpsk, training, frames = _qpsk_frames(500)
    pulse = firdes.root_raised_cosine(2, 2, 1, _ROLLOFF, 23)
    sent = np.convolve(np.kron(np.pad(frames, ((0, 0), (0, gap))).ravel(), [1, 0]), pulse, "same")
    sent *= np.exp(1j * np.pi * _OFFSET * np.arange(len(sent)))
    samples = _faded(sent.astype(np.complex64), 3e-4 * _RATE / 2, snr_db=17)

    def ours() -> list[Any]:
        return [fir_filter_ccf(1, pulse), _qpsk_receiver(training)]

    def stock() -> list[Any]:
        bank = firdes.root_raised_cosine(32, 64, 1, _ROLLOFF, 22 * 32)
        nlms = digital.adaptive_algorithm_nlms(qpsk, 0.3).base()
        return [
            analog.agc2_cc(1e-2, 1e-2, 1, 1),
            digital.pfb_clock_sync_ccf(2, 0.03, bank, 32, 16, 1.5, 2),
            digital.linear_equalizer(15, 2, nlms, True, [], ""),
            digital.costas_loop_cc(0.06, 4),
        ]

    own, peer = (cost(chain, samples, len(samples) / _RATE) for chain in (ours, stock))
    name = f"single_carrier_receiver, {kind}, 1 MS/s"
    timed = Comparison(name, own.cpu_s, "AGC, clock sync, NLMS, Costas", peer.cpu_s, own.wall_s)
    filtered = np.convolve(samples, pulse, "same").astype(np.complex64)
    return with_footprint(timed, partial(_qpsk_receiver, training), filtered, _RATE)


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
    name = "ofdm_rx_kalman, 64 carriers, 1 MS/s"
    timed = Comparison(name, ours.cpu_s, "ofdm_rx", peer.cpu_s, ours.wall_s)
    return with_footprint(timed, partial(ofdm_rx_kalman, bps_payload=2), samples, _RATE)


def _dvbt_pilots() -> np.ndarray:
    """DVB-T's scattered pilots, and as many continual ones as it has, on random carriers."""
    rng, k = np.random.default_rng(0), np.arange(_DVBT_FFT) - _DVBT_FFT // 2
    continual = np.isin(k, 3 * rng.choice(np.arange(-284, 285), 45, replace=False))
    known = continual | ((k - 3 * np.arange(4)[:, None]) % 12 == 0)
    return np.where(
        abs(k) <= 852, np.where(known, 4 / 3 * rng.choice([-1, 1], _DVBT_FFT), np.nan), 0
    )


def _pilot_equalizer() -> Comparison:
    """16-QAM on Vehicular A at 100 Hz and 25 dB, unbroken, with the learner's start included."""
    rng, pilots, prefix = np.random.default_rng(0), _dvbt_pilots(), _DVBT_FFT // 8
    levels = np.array([-3, -1, 1, 3]) / np.sqrt(10)
    points = (levels[:, None] + 1j * levels).ravel()
    sent = np.tile(pilots, (16, 1))
    sent = np.where(np.isnan(sent), rng.choice(points, sent.shape), sent)
    symbols = np.fft.ifft(np.fft.ifftshift(sent, 1), norm="ortho")
    samples = np.c_[symbols[:, -prefix:], symbols].astype(np.complex64)

    def transform() -> list[Any]:
        # With its default buffers of four items, most of its time would be the scheduler's.
        block = fft.fft_vcc(_DVBT_FFT, True, [], True)
        block.set_min_output_buffer(0, 112)
        return [block]

    period, laps = samples.shape[1], _DVBT_SYMBOLS // len(samples)
    channel = fading_channel(_DVBT_RATE, "veh-a", 100, noise_db=-25)
    top, sink = gr.top_block(), array_sink(vector(np.complex64, _DVBT_FFT))
    top.connect(
        array_source(samples.ravel(), laps=laps),
        channel,
        blocks.keep_m_in_n(gr.sizeof_gr_complex, _DVBT_FFT, period, prefix - 1),
        blocks.stream_to_vector(gr.sizeof_gr_complex, _DVBT_FFT),
        *transform(),
        sink,
    )
    run(top)
    grid = sink.data()
    duration_s = len(grid) * period / _DVBT_RATE
    make = partial(ofdm_pilot_equalizer, pilots, prefix, points)
    ours = cost(lambda: [make()], grid, duration_s)
    peer = cost(transform, grid, duration_s)
    timed = Comparison("ofdm_pilot_equalizer, DVB-T 2k", ours.cpu_s, "fft_vcc", peer.cpu_s)
    return with_footprint(timed, make, grid, _DVBT_RATE / period)


BENCHMARKS = (
    _kalman_equalizer,
    lambda: _receiver("stream", gap=0),
    lambda: _receiver("bursts", gap=400),
    _ofdm,
    _pilot_equalizer,
)
