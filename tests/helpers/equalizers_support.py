"""Signals for the equalizers, with fading that owes nothing to the module's own channel."""

import itertools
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


def _path_gains(length, seed, doppler, paths):
    powers = 10 ** (np.array(list(paths.values())) / 10)
    return jakes(seed, length, len(paths), doppler) * np.sqrt(powers / powers.sum())


def multipath(signal, seed, doppler, paths=THREE_PATHS):
    """`doppler` is in cycles per sample."""
    gains = _path_gains(len(signal), seed, doppler, paths)
    return sum(gain * np.roll(signal, delay) for gain, delay in zip(gains.T, paths, strict=True))


def stock_equalizers(training, sps):
    """For QPSK: both equalizers, LMS and NLMS at four steps each, and two decision delays. Yields
    the block, and by how many samples its tags are to be late."""
    points = digital.constellation_calcdist(QPSK, [], 4, 1)
    steps = [(digital.adaptive_algorithm_lms, step) for step in (0.003, 0.01, 0.03, 0.06)]
    steps += [(digital.adaptive_algorithm_nlms, step) for step in (0.1, 0.3, 0.6, 1)]
    kinds = (digital.linear_equalizer, [16]), (digital.decision_feedback_equalizer, [12, 6])
    for (make, taps), (algorithm, step), late in itertools.product(kinds, steps, (6, 10)):
        yield make(*taps, sps, algorithm(points, step).base(), True, training, "corr_est"), late


def start_tags(starts):
    return [
        gr.python_to_tag((int(n), pmt.intern("corr_est"), pmt.PMT_T, pmt.PMT_F)) for n in starts
    ]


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
        return start_tags(np.arange(self.count) * self.period * self.sps + late)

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
        self._padded, self._seeds = padded, seeds
        clean = np.concatenate([*faded, np.zeros(16_000)])
        self.samples = (clean + sigma * gaussian(self.seed, len(clean))).astype(np.complex64)

    def intact(self, receiver):
        """How many packets a whole receiver delivers."""
        received = through(receiver, [self.samples], [np.uint8])[0].data().reshape(-1, self.size)
        assert {row.tobytes() for row in received} <= {row.tobytes() for row in self.sent}
        return len(received)

    def intact_with_true_channel(self):
        """How many payloads of QPSK have no error behind one tap of it, with ideal timing."""
        length = self._padded.shape[1]
        windows = np.arange(800 + 3 * 80, length - 16).reshape(-1, 80)[:, 16:]
        responses = np.exp(-2j * np.pi * np.outer(list(THREE_PATHS), np.arange(64) / 64))
        is_data = np.isin(np.arange(64), np.mod(digital.ofdm_txrx._def_occupied_carriers, 64))
        count = 0
        for n, (burst, seed) in enumerate(zip(self._padded, self._seeds, strict=True)):
            gains = _path_gains(length, seed, self.doppler / 80, THREE_PATHS)[windows].mean(1)
            sent = np.fft.fft(burst[windows], norm="forward")
            heard = np.fft.fft(self.samples[n * length + windows]) / (gains @ responses)
            turns = np.angle(heard * sent.conj())[is_data & (abs(sent) > 0.1)]
            count += np.all(abs(turns) < np.pi / 4)
        return count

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
