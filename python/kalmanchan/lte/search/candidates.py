"""Finds likely cells from the synchronization signals, in samples at 1.92 MS/s."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, special

from ... import _native
from ..front_end import FrontEnd, Timing
from ..numerology import BASE_FFT, BASE_RATE, BASE_SUBFRAME, PREFIXES, SPACING_HZ
from ..sync_signals import SYNC_SUBCARRIERS, pss, sss_table, sync_symbols

HALF_FRAME = 5 * BASE_SUBFRAME
MAX_CLOCK_ERROR = 125e-6  # the worst dongles are 120 ppm off
_CARRIER_STEP_HZ = SPACING_HZ / 2
_CHANCE_PEAKS = 4.0  # so many of noise are looked into, on average
_FIRST_PEAKS = 16  # the strongest cell is mostly among so many
_PEAKS_AT_ONCE = 64  # their arrays stay in the cache
# The best of the 672 sequences scores about 7 on noise; a clean one scores 124.
_MIN_SSS_SCORE = 8.0
_SURE_SSS_SCORE = 40.0  # a wrong sequence that shares half of a clean one scores 31
# By duplex mode and prefix: where in a half frame the bodies of the SSS and the PSS start.
_BODIES = {
    (duplex, name): prefix.body_starts(2)[list(sync_symbols(duplex, prefix.symbols))]
    for duplex in ("fdd", "tdd")
    for name, prefix in PREFIXES.items()
}


@dataclass(frozen=True)
class Candidate:
    score: float
    cell_id: int
    duplex: str
    cyclic_prefix: str
    timing: Timing  # of a frame's start, which may lie before the samples
    sync_turn: complex  # how the channel turns from the SSS to the PSS

    @property
    def sync_gap(self) -> int:
        return int(np.diff(_BODIES[self.duplex, self.cyclic_prefix])[0])


class _Reading(NamedTuple):
    """Of an SSS. Few become candidates."""

    score: float
    cell_id: int
    layout: tuple[str, str]
    pss_timing: Timing
    later_half: bool  # of a frame holds that PSS
    sync_turn: complex

    def candidate(self) -> Candidate:
        frame = self.pss_timing.later(-_BODIES[self.layout][1] - self.later_half * HALF_FRAME)
        return Candidate(self.score, self.cell_id, *self.layout, frame, self.sync_turn)


def find_candidates(
    samples: np.ndarray, front_end: FrontEnd, reach_hz: float, cell_id: int | None, most_peaks: int
) -> Iterator[Candidate]:
    """Best first. The PSS also peaks at wrong pairs of time and frequency, so the SSS ranks them.
    A clear one among the highest peaks comes before the others are read."""
    sectors = list(range(3)) if cell_id is None else [cell_id % 3]
    peaks, read = _pss_peaks(samples, sectors, reach_hz)[:most_peaks], list[_Reading]()
    for some, least in ((peaks[:_FIRST_PEAKS], _SURE_SSS_SCORE), (peaks[_FIRST_PEAKS:], 0)):
        for sector in sectors:
            timings = [timing for its_sector, timing in some if its_sector == sector]
            for first in range(0, len(timings), _PEAKS_AT_ONCE):
                few = timings[first : first + _PEAKS_AT_ONCE]
                read += _read_sss(samples, front_end, sector, few, cell_id)
        read.sort(key=lambda reading: -reading.score)
        while read and read[0].score > least:
            yield read.pop(0).candidate()


@functools.cache
def _pss_body(sector: int) -> np.ndarray:
    bins = np.zeros(BASE_FFT, np.complex64)
    bins[np.r_[-31:0, 1:32]] = pss(sector)
    return fft.ifft(bins)


def _pss_peaks(
    samples: np.ndarray, sectors: list[int], reach_hz: float
) -> list[tuple[int, Timing]]:
    """Those that stand out, highest first: a sector, and the timing of the first PSS's body."""
    correlator = _native.lte.PssCorrelator(samples, MAX_CLOCK_ERROR)
    steps = int(np.ceil(reach_hz / _CARRIER_STEP_HZ))
    rows = np.array([correlator.find(_pss_body(s), steps) for s in sectors])
    step, start, drift, height, mean, variance = rows.reshape(-1, rows.shape[-1]).T.astype(float)
    # A sum of powers has about a gamma distribution, whose shape falls where they repeat.
    with np.errstate(all="ignore"):
        chance = special.gammaincc(mean**2 / variance, height * mean / variance)
    kept = np.flatnonzero(
        chance * correlator.trials() * len(sectors) * (2 * steps + 1) < _CHANCE_PEAKS
    )
    return [
        (
            sectors[n // rows.shape[1]],
            Timing(start[n], 1 + drift[n] / HALF_FRAME, step[n] * _CARRIER_STEP_HZ / BASE_RATE),
        )
        for n in kept[np.argsort(-height[kept], kind="stable")]
    ]


def _sync_symbols(
    samples: np.ndarray, front_end: FrontEnd, timings: Sequence[Timing]
) -> tuple[np.ndarray, np.ndarray]:
    """[peak, the PSS and then each layout's SSS, half frame, subcarrier]; and for each peak and
    layout, whether the first SSS is that of the next PSS."""
    halves = -(-len(samples) // HALF_FRAME)
    gaps = np.array([0, *(sss_body - pss_body for sss_body, pss_body in _BODIES.values())])
    starts = np.array([[timing.start] for timing in timings])
    # A capture of half a frame may hold the SSS of the next PSS, and not its own.
    is_next = (starts + gaps < 0) & (len(samples) < starts + HALF_FRAME + BASE_FFT)
    bodies = (gaps + HALF_FRAME * is_next)[..., None] + HALF_FRAME * np.arange(halves)
    symbols = [
        front_end.symbols(samples, timing, own.ravel())[:, SYNC_SUBCARRIERS]
        for timing, own in zip(timings, bodies, strict=True)
    ]
    return np.reshape(symbols, (*bodies.shape, -1)), is_next[:, 1:]


def _read_sss(
    samples: np.ndarray,
    front_end: FrontEnd,
    sector: int,
    timings: Sequence[Timing],
    cell_id: int | None,
) -> Iterator[_Reading]:
    """The best two of each peak and layout."""
    symbols, is_next = _sync_symbols(samples, front_end, timings)
    channel = ndimage.uniform_filter1d(symbols[:, :1] * pss(sector).conj(), 9)
    seen = channel.astype(np.complex64) * symbols[:, 1:].conj()
    seen = seen.reshape(-1, *seen.shape[2:])
    by_half = np.stack([seen[:, 0::2].sum(1), seen[:, 1::2].sum(1)], 1)
    table = sss_table(sector)
    orders = np.stack([by_half, by_half[:, ::-1]], 1).reshape(2 * len(seen), -1)
    products = table.reshape(len(table), -1) @ np.ascontiguousarray(orders.T).view(np.float32)
    # [peak and layout, group and which half of the frame comes first]
    turns = products.view(np.complex64).reshape(len(table), -1, 2).swapaxes(0, 1)
    turns = turns.reshape(len(seen), -1)
    energies = np.sum(by_half.real**2 + by_half.imag**2, (1, 2))
    scores = (turns.real**2 + turns.imag**2) / (energies[:, None] + 1e-30)
    if cell_id is not None:
        scores[:, np.arange(scores.shape[1]) // 2 != cell_id // 3] = 0
    rows, layouts = np.arange(len(scores)), list(_BODIES)
    for _ in range(2):
        best = scores.argmax(1)
        for row in np.flatnonzero(scores[rows, best] > _MIN_SSS_SCORE).tolist():
            (peak, layout), (group, half) = divmod(row, len(layouts)), divmod(int(best[row]), 2)
            skips = bool(is_next[peak, layout])
            score, turn = float(scores[row, best[row]]), 0 if skips else turns[row, best[row]]
            where = layouts[layout], timings[peak], half != skips
            yield _Reading(score, 3 * group + sector, *where, turn)
        scores[rows, best] = 0
