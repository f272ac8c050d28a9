"""A single-carrier link with a radio's faults, made in NumPy, and the scoring of its receivers."""

import os
from collections import namedtuple
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from equalizers_support import QPSK, jakes
from gnuradio import analog, digital
from gnuradio.filter import firdes
from scipy import signal
from support import gaussian, through

SIGNALS = Path(os.environ.get("KALMANCHAN_SIGNALS", "no signals"))
needs_signals = pytest.mark.skipif(not SIGNALS.is_dir(), reason="KALMANCHAN_SIGNALS is not set")

BPSK = np.array([-1, 1], complex)
PSK8 = np.exp(0.25j * np.pi * np.arange(8))
QAM16 = np.array([complex(i, q) for i in (-3, -1, 1, 3) for q in (-3, -1, 1, 3)]) / 10**0.5
BARKER = np.array([1, 1, 1, 1, 1, -1, -1, 1, 1, -1, 1, -1, 1])
_FINE, _IDLE = 16, 120  # samples a symbol of the sent wave; symbols before and after it

Score = namedtuple("Score", "lost false_tags ser")


def pulse(sps, rolloff=0.35):
    """A root raised cosine of unit energy."""
    taps = np.array(firdes.root_raised_cosine(1, sps, 1, rolloff, int(16 * sps) | 1))
    return taps / np.linalg.norm(taps)


@dataclass
class Link:
    """Times are in symbols, and frequencies in cycles per symbol. `samples` are matched-filtered.
    Each frame's carrier is off by `offset`, and by up to `scatter` more. `snr_db` is Es/N0."""

    points: np.ndarray = tuple(QPSK)
    preamble_length: int = 32
    preamble: np.ndarray = None
    data: int = 500
    sent: np.ndarray = None  # [frame, symbol]
    frames: int = 100
    gap: int = 0
    sps: int = 2
    snr_db: float = 20
    paths: tuple = ((0, 0), (0.7, -3), (1.9, -6))
    doppler: float = 3e-4
    offset: float = 0
    scatter: float = 0
    walk_deg: float = 0
    ppm: float = 0
    seed: int = 0

    def __post_init__(self):
        rng, self.points = np.random.default_rng(self.seed), np.array(self.points)
        if self.preamble is None:
            self.preamble = rng.choice(self.points, self.preamble_length)
        if self.sent is None:
            self.sent = rng.choice(self.points, (self.frames, self.data))
        frames = [np.r_[self.preamble, data, np.zeros(self.gap)] for data in self.sent]
        self.period, pace = len(frames[0]), 1 + self.ppm / 1e6
        symbols = np.pad(np.ravel(frames), _IDLE)
        wave = signal.upfirdn(pulse(_FINE), symbols, _FINE)[8 * _FINE :] * (_FINE / 2) ** 0.5
        late = rng.random()
        times = np.arange(2 * len(symbols)) / 2 * pace - late

        delays, powers = np.transpose(self.paths)
        gains = jakes(self.seed, len(times), len(delays), self.doppler / 2)
        gains = gains if self.doppler else gains / abs(gains)
        gains *= np.sqrt(10 ** (powers / 10) / np.sum(10 ** (powers / 10)))
        self._gains = gains
        grid = np.arange(len(wave)) / _FINE
        faded = sum(
            g * np.interp(times - d, grid, wave) for g, d in zip(gains.T, delays, strict=True)
        )

        self.offsets = self.offset + rng.uniform(-self.scatter, self.scatter, self.frames)
        owners = np.clip((times - _IDLE + self.gap / 2) // self.period, 0, self.frames - 1)
        steps = np.pi * self.offsets[owners.astype(int)]
        steps += rng.normal(0, np.radians(self.walk_deg) / 2**0.5, len(times))
        noise = gaussian(self.seed, len(times)) * 10 ** (-self.snr_db / 20)
        self.unfiltered = (faded * np.exp(1j * np.cumsum(steps)) + noise).astype(np.complex64)
        filtered = np.convolve(self.unfiltered, pulse(2), "same")
        self.samples = filtered[:: 2 // self.sps].astype(np.complex64)
        first = _IDLE + late + self.period * np.arange(self.frames)
        self.starts = np.round(first / pace * self.sps).astype(int)

    def resampled(self, sps):
        return signal.resample_poly(self.samples, round(100 * sps), 200).astype(np.complex64)

    def lone_symbols(self):
        """The matched-filter bound [frame, symbol]: each data symbol as if it were sent alone, and
        combined by the true channel, with noise drawn anew. It is weighted by its SNR."""
        delays = np.transpose(self.paths)[0]
        shape = np.convolve(pulse(_FINE), pulse(_FINE))[16 * _FINE :]
        overlaps = np.interp(_FINE * abs(delays[:, None] - delays), np.arange(len(shape)), shape)
        data = len(self.preamble) + np.arange(self.sent.shape[1])
        gains = self._gains[self.starts[:, None] * 2 // self.sps + 2 * data]
        snr = np.sum(gains @ overlaps * gains.conj(), -1).real * 10 ** (self.snr_db / 10)
        return snr * self.sent + np.sqrt(snr) * gaussian(self.seed + 1, *snr.shape)

    def score(self, got):
        """A frame is read from its tag. It is lost without one, or with a tenth of it wrong."""
        heard, tags, rates = self.starts / self.sps, got.frame_starts, []
        spread = 8 + abs(self.ppm / 1e6) * heard  # the output may count as the sender does
        symbols = np.pad(got.symbols, (0, self.period))
        for start, reach, sent in zip(heard, spread, self.sent, strict=True):
            for tag in tags[abs(tags - start) <= reach][:1]:
                rates.append(self.wrong(symbols[tag + len(self.preamble) :][: len(sent)], sent))
        kept = [rate for rate in rates if rate <= 0.1]
        return Score(
            (self.frames - len(kept)) / self.frames, len(tags) - len(rates), np.mean(kept or [1])
        )

    def wrong(self, symbols, sent):
        nearest = abs(symbols[:, None] - self.points).min(1)
        return np.mean(abs(symbols - sent) > nearest + 1e-4)

    def lost_pieces(self, symbols, piece=250, reach=40):
        """For a blind receiver: each piece of the first frame gets its best shift and turn."""
        symbols, lost = np.pad(np.nan_to_num(symbols), (0, 2 * piece)), []
        turns = 2 if len(self.points) == 2 else 8 if len(self.points) == 8 else 4
        for first in range(0, self.data, piece):
            sent = self.sent[0, first : first + piece]
            near = symbols[_IDLE + first - reach :][: piece + 2 * reach]
            sums = np.correlate(near / (abs(near) + 1e-9), sent)
            shift = abs(sums).argmax()
            sector = 2 * np.pi / turns
            back = np.exp(-1j * sector * np.round(np.angle(sums[shift]) / sector))
            lost.append(self.wrong(near[shift : shift + piece] * back, sent) > 0.1)
        return np.array(lost)


def _stock_chain(points, step):
    constellation = digital.constellation_calcdist(points, [], len(points), 1)
    bank = firdes.root_raised_cosine(32, 64, 1, 0.35, 22 * 32)
    return [
        analog.agc2_cc(1e-2, 1e-2, 1, 1),
        digital.pfb_clock_sync_ccf(2, 0.03, bank, 32, 16, 1.5, 2),
        digital.linear_equalizer(
            15, 2, digital.adaptive_algorithm_cma(constellation, step, 1).base()
        ),
        digital.costas_loop_cc(0.06, len(points)),
    ]


def pieces_lost_by_the_stock_chain(links):
    """The share, for blind links of PSK, at the best of four step sizes."""

    def lost(link, step):
        return link.lost_pieces(
            through(_stock_chain(link.points, step), [link.unfiltered])[0].data()
        )

    return min(np.mean([lost(link, step) for link in links]) for step in (1e-3, 3e-3, 1e-2, 3e-2))
