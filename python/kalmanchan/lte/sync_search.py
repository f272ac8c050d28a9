"""Finds likely cells from the synchronization signals, in samples at 1.92 MS/s."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from .front_end import FrontEnd, Timing
from .numerology import BASE_FFT, BASE_RATE, BASE_SUBFRAME, PREFIXES, SPACING_HZ
from .sync_signals import SYNC_SUBCARRIERS, pss, sss_table, sync_symbols

HALF_FRAME = 5 * BASE_SUBFRAME
_CARRIER_STEP_HZ = SPACING_HZ / 2
_MAX_CLOCK_ERROR = 110e-6
_PEAKS_PER_CARRIER = 2
# The best of the 672 sequences scores about 7 on noise; a clean one scores 124.
_MIN_SSS_SCORE = 8.0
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
    samples: np.ndarray,
    front_end: FrontEnd,
    max_cfo_hz: float,
    cell_id: int | None,
    peaks: int | None = None,
) -> list[Candidate]:
    """Best first, from all the PSS's peaks or from the highest few. The PSS also peaks at wrong
    pairs of time and frequency, so the SSS ranks them."""
    sectors = range(3) if cell_id is None else [cell_id % 3]
    ranked = sorted(_pss_peaks(samples, list(sectors), max_cfo_hz), key=lambda peak: -peak[0])
    candidates = [
        candidate
        for _, sector, timing in ranked[:peaks]
        for candidate in _read_sss(samples, front_end, sector, timing, cell_id)
    ]
    return sorted(candidates, key=lambda candidate: -candidate.score)


def _pss_peaks(
    samples: np.ndarray, sectors: list[int], max_cfo_hz: float
) -> Iterator[tuple[float, int, Timing]]:
    """Heights, sectors, and the timing of the body of the first PSS."""
    halves = -(-len(samples) // HALF_FRAME)
    size = 256 * fft.next_fast_len(-(-halves * HALF_FRAME // 256), real=True)
    spectrum = fft.fft(samples, size)
    # Dividing by the local energy keeps bursts, such as a TDD uplink, from winning.
    power = np.pad(np.abs(samples) ** 2, (0, size - len(samples)))
    energy = ndimage.uniform_filter1d(power, BASE_FFT, origin=-BASE_FFT // 2, mode="wrap")
    weight = 1 / (energy + 0.1 * energy.mean())
    # Clock errors that move the last PSS by multiples of two samples.
    steps = int(_MAX_CLOCK_ERROR * (halves - 1) * HALF_FRAME / 2)
    drifts = np.array(sorted(range(-steps, steps + 1), key=abs)) * 2 / max(halves - 1, 1)
    reach = 2 * steps
    starts = np.rint(np.outer(HALF_FRAME + drifts, np.arange(halves))).astype(int) + reach
    metric = np.zeros(size + 2 * reach, np.float32)

    reach_steps = int(np.ceil(max_cfo_hz / _CARRIER_STEP_HZ))
    for sector in sectors:
        bins = np.zeros(BASE_FFT, np.complex64)
        bins[np.r_[-31:0, 1:32]] = pss(sector)
        matched = fft.fft(fft.ifft(bins), size).conj()
        for step in range(-reach_steps, reach_steps + 1):
            shifted = np.roll(spectrum, -step * size // 256) * matched
            correlation = fft.ifft(shifted, overwrite_x=True)
            metric[reach : reach + size] = (correlation.real**2 + correlation.imag**2) * weight
            folded = np.zeros((len(drifts), HALF_FRAME), np.float32)
            for row, row_starts in zip(folded, starts, strict=True):
                for start in row_starts:
                    row += metric[start : start + HALF_FRAME]
            for _ in range(_PEAKS_PER_CARRIER):
                drift, at = divmod(int(folded.argmax()), HALF_FRAME)
                height = folded[drift, at]
                folded[:, max(0, at - 20) : at + 20] = 0
                stretch = 1 + drifts[drift] / HALF_FRAME
                yield height, sector, Timing(at, stretch, step * _CARRIER_STEP_HZ / BASE_RATE)


def _read_sss(
    samples: np.ndarray, front_end: FrontEnd, sector: int, timing: Timing, cell_id: int | None
) -> Iterator[Candidate]:
    pss_bodies = HALF_FRAME * np.arange(-(-len(samples) // HALF_FRAME))

    def demodulate(bodies: np.ndarray) -> np.ndarray:
        return front_end.symbols(samples, timing, bodies)[:, SYNC_SUBCARRIERS]

    channel = ndimage.uniform_filter1d(demodulate(pss_bodies) * pss(sector).conj(), 9, axis=1)
    table = sss_table(sector)
    for layout, (sss_body, pss_body) in _BODIES.items():
        seen = channel * demodulate(pss_bodies + sss_body - pss_body).conj()
        by_half = np.stack([seen[0::2].sum(0), seen[1::2].sum(0)])
        # [group, which half of the frame comes first]
        turns = table.reshape(len(table), -1) @ np.stack(
            [by_half.ravel(), by_half[::-1].ravel()], 1
        )
        scores = np.abs(turns) ** 2 / (np.sum(np.abs(by_half) ** 2) + 1e-300)
        if cell_id is not None:
            scores[np.arange(len(table)) != cell_id // 3] = 0
        for best in np.argsort(scores, axis=None)[-2:]:
            group, half = divmod(int(best), 2)
            if scores[group, half] > _MIN_SSS_SCORE:
                frame = timing.later(-pss_body - half * HALF_FRAME)
                yield Candidate(
                    scores[group, half], 3 * group + sector, *layout, frame, turns[group, half]
                )
