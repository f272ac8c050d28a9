"""Signals for the equalizers, with fading that owes nothing to the module's own channel."""

from dataclasses import dataclass
from unittest import mock

import numpy as np
import pmt
from gnuradio import blocks, digital, gr
from gnuradio.kalmanchan.blocks.arrays import array_sink
from support import gaussian, run, through


def jakes(seed, steps, modes, doppler, rays=24):
    """[step, mode], of unit mean power."""
    rng = np.random.default_rng(seed)
    angles = 2 * np.pi * (np.arange(rays) + rng.random((modes, rays))) / rays
    phases = np.exp(2j * np.pi * rng.random((modes, rays))) / np.sqrt(rays)
    rates = 2j * np.pi * doppler * np.cos(angles)
    coarse = phases[:, None] * np.exp(rates[:, None] * np.arange(0, steps, 128)[:, None])
    fine = np.exp(rates[..., None] * np.arange(128))
    return (coarse @ fine).reshape(modes, -1)[:, :steps].T


QPSK = np.array([-1 - 1j, 1 - 1j, -1 + 1j, 1 + 1j]) / np.sqrt(2)
THREE_PATHS = {0: 0.0, 2: -3.0, 5: -6.0}  # delay in samples: power in dB


def multipath(signal, seed, doppler, paths=THREE_PATHS):
    """`doppler` is in cycles per sample."""
    powers = 10 ** (np.array(list(paths.values())) / 10)
    gains = jakes(seed, len(signal), len(paths), doppler) * np.sqrt(powers / powers.sum())
    return sum(gain * np.roll(signal, delay) for gain, delay in zip(gains.T, paths, strict=True))


@dataclass
class Bursts:
    """Single-carrier frames of training and data. With a gap, each has a channel of its own."""

    doppler: float = 1e-3
    snr_db: float = 25
    count: int = 40
    data: int = 1000
    training_length: int = 64
    gap: int = 40
    sps: int = 1
    points: tuple = tuple(QPSK)
    paths: tuple = tuple(THREE_PATHS.items())
    seed: int = 0

    def __post_init__(self):
        rng, points = np.random.default_rng(self.seed), np.array(self.points)
        self.training = rng.choice(points, self.training_length)
        self.sent = rng.integers(len(points), size=(self.count, self.data))
        self.period = self.gap + self.training_length + self.data
        frames = np.zeros((self.count, self.period, self.sps), complex)
        frames[:, : self.training_length, 0] = self.training
        frames[:, self.training_length : self.period - self.gap, 0] = points[self.sent]
        pieces = frames.reshape(self.count if self.gap else 1, -1)
        if self.sps > 1:
            t = np.arange(-6 * self.sps, 6 * self.sps + 1) / self.sps + 1e-6
            raised_cosine = np.sinc(t) * np.cos(0.35 * np.pi * t) / (1 - (0.7 * t) ** 2)
            pieces = [np.convolve(piece, raised_cosine, "same") for piece in pieces]
        seeds = rng.integers(1 << 30, size=len(pieces))
        doppler, paths = self.doppler / self.sps, dict(self.paths)
        clean = np.concatenate(
            [multipath(p, s, doppler, paths) for p, s in zip(pieces, seeds, strict=True)]
        )
        sigma = np.sqrt(np.mean(abs(points) ** 2) * 10 ** (-self.snr_db / 10))
        self.samples = (clean + sigma * gaussian(self.seed, len(clean))).astype(np.complex64)

    def tags(self, late=0):
        starts = np.arange(self.count) * self.period * self.sps + late
        return [
            gr.python_to_tag((int(n), pmt.intern("corr_est"), pmt.PMT_T, pmt.PMT_F)) for n in starts
        ]

    def through(self, equalizer, late=0, tags=None, outputs=(np.complex64,), **settings):
        padded = np.pad(self.samples, (0, late))
        source = blocks.vector_source_c(padded, tags=self.tags(late) if tags is None else tags)
        top, sinks = gr.top_block(), [array_sink(item) for item in outputs]
        top.connect(source, equalizer)
        for port, sink in enumerate(sinks):
            top.connect((equalizer, port), sink)
        run(top, **settings)
        return sinks

    def payloads(self, output, late=0):
        frames = output[late // self.sps :][: self.count * self.period].reshape(self.count, -1)
        return frames[:, self.training_length : self.period - self.gap]

    def bit_errors(self, output, late=0):
        """Of each frame, if a point's index is its bits."""
        with np.errstate(all="ignore"):
            distances = abs(
                self.payloads(output, late)[..., None] - np.array(self.points, np.complex64)
            )
        return np.unpackbits((distances.argmin(-1) ^ self.sent).astype(np.uint8), axis=1).sum(1)

    def ber(self, equalizer, late=0):
        errors = self.bit_errors(self.through(equalizer, late)[0].data(), late)
        return errors.mean() / self.data / np.log2(len(self.points))


@dataclass
class Packets:
    """Bursts from the stock OFDM transmitter, each on a channel of its own. `doppler` is in cycles
    per OFDM symbol."""

    doppler: float = 0.01
    snr_db: float = 25
    count: int = 100
    size: int = 500
    seed: int = 0
    settings: tuple = (("bps_payload", 2),)

    def __post_init__(self):
        rng = np.random.default_rng(self.seed)
        self.sent = rng.integers(256, size=(self.count, self.size), dtype=np.uint8)
        self.transmitter = digital.ofdm_tx(**dict(self.settings))
        chain = [blocks.stream_to_tagged_stream(1, 1, self.size, "packet_length"), self.transmitter]
        bursts = through(chain, [self.sent.ravel()])[0].data().reshape(self.count, -1)
        sigma = np.sqrt(np.mean(abs(bursts) ** 2) * 10 ** (-self.snr_db / 10))
        padded, seeds = np.pad(bursts, ((0, 0), (800, 16))), rng.integers(1 << 30, size=self.count)
        faded = [multipath(*pair, self.doppler / 80) for pair in zip(padded, seeds, strict=True)]
        clean = np.concatenate([*faded, np.zeros(16_000)])
        self.samples = (clean + sigma * gaussian(self.seed, len(clean))).astype(np.complex64)

    def intact(self, receiver):
        """How many packets a whole receiver delivers."""
        received = through(receiver, [self.samples], [np.uint8])[0].data().reshape(-1, self.size)
        assert {row.tobytes() for row in received} <= {row.tobytes() for row in self.sent}
        return len(received)

    def error_rates(self, equalizer):
        """The bit error rate behind good headers and the packet error rate of `digital.ofdm_rx`,
        with this class for its equalizers and without its CRC check."""

        def make(*arguments, symbols_skipped, **_):
            return equalizer(*arguments, symbols_skipped)

        with mock.patch.multiple(
            digital.ofdm_txrx.digital,
            ofdm_equalizer_simpledfe=make,
            crc32_bb=lambda *_: blocks.copy(1),
        ):
            receiver = digital.ofdm_rx(**dict(self.settings))
        sink = through(receiver, [self.samples], [np.uint8])[0]
        data, errors = sink.data(), {}
        for tag in map(gr.tag_to_python, sink.tags):
            payload = data[tag.offset : tag.offset + self.size]
            if tag.key == "packet_num" and tag.value < self.count and len(payload) == self.size:
                errors[tag.value] = np.unpackbits(payload ^ self.sent[tag.value]).mean()
        rates = np.array(list(errors.values()))
        return rates.mean(), 1 - np.sum(rates == 0) / self.count
