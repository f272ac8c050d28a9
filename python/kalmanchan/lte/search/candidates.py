"""Finds likely cells from the synchronization signals, in samples at 1.92 MS/s."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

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


def find_candidates(
    samples: np.ndarray, front_end: FrontEnd, reach_hz: float, cell_id: int | None, most_peaks: int
) -> Iterator[Candidate]:
    """Best first. The PSS also peaks at wrong pairs of time and frequency, so the SSS ranks them.
    A clear one among the highest peaks comes before the others are read."""
    sectors = list(range(3)) if cell_id is None else [cell_id % 3]
    peaks, read = _pss_peaks(samples, sectors, reach_hz)[:most_peaks], list[Candidate]()
    for some, least in ((peaks[:_FIRST_PEAKS], _SURE_SSS_SCORE), (peaks[_FIRST_PEAKS:], 0)):
        read += [found for peak in some for found in _read_sss(samples, front_end, *peak, cell_id)]
        read.sort(key=lambda candidate: -candidate.score)
        while read and read[0].score > least:
            yield read.pop(0)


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


def _read_sss(
    samples: np.ndarray, front_end: FrontEnd, sector: int, timing: Timing, cell_id: int | None
) -> Iterator[Candidate]:
    halves = -(-len(samples) // HALF_FRAME)
    gaps = np.array([0, *(sss_body - pss_body for sss_body, pss_body in _BODIES.values())])
    # A capture of half a frame may hold the SSS of the next PSS, and not its own.
    is_next = (timing.start + gaps < 0) & (len(samples) < timing.start + HALF_FRAME + BASE_FFT)
    bodies = (gaps + HALF_FRAME * is_next)[:, None] + HALF_FRAME * np.arange(halves)
    symbols = front_end.symbols(samples, timing, bodies.ravel())[:, SYNC_SUBCARRIERS]
    of_pss, *of_sss = symbols.reshape(len(gaps), halves, -1)
    seen = ndimage.uniform_filter1d(of_pss * pss(sector).conj(), 9, axis=1) * np.conj(of_sss)
    by_half = np.stack([seen[:, 0::2].sum(1), seen[:, 1::2].sum(1)], 1).astype(np.complex64)
    table = sss_table(sector)
    orders = np.stack([by_half, by_half[:, ::-1]], 1).reshape(2 * len(seen), -1)
    # [layout, group, which half of the frame comes first]
    products = table.reshape(len(table), -1) @ np.ascontiguousarray(orders.T).view(np.float32)
    turns = products.view(np.complex64).reshape(len(table), -1, 2).swapaxes(0, 1)
    scores = np.abs(turns) ** 2 / (np.sum(np.abs(by_half) ** 2, (1, 2), keepdims=True) + 1e-30)
    if cell_id is not None:
        scores[:, np.arange(len(table)) != cell_id // 3] = 0
    for n, (layout, (_, pss_body)) in enumerate(_BODIES.items()):
        for best in np.argpartition(scores[n], -2, axis=None)[-2:]:
            group, half = divmod(int(best), 2)
            if (score := float(scores[n, group, half])) > _MIN_SSS_SCORE:
                frame = timing.later(-pss_body - (half ^ int(is_next[n + 1])) * HALF_FRAME)
                turn = 0 if is_next[n + 1] else turns[n, group, half]
                yield Candidate(score, 3 * group + sector, *layout, frame, turn)
