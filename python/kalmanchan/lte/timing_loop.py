"""Holds the channel's delays still while the sample clock drifts."""

import numpy as np
from scipy import fft

from .cell import Cell, usable
from .numerology import BASE_FFT, PILOT_SPACING

# All lengths are in base samples, and all memories in batches.
_LARGEST_SHIFT = 1.0
_MEAN_DELAY_SLACK = 0.75
_LONGEST_MEMORY, _MEMORY_WHILE_OFF = 600, 100
_PROFILE_MEMORY, _MEAN_MEMORY = 100, 20
# Slower than a line fit would take in batches, so that the error of the first guess dies out soon.
_MEMORY_GROWTH = 0.35
_MOST_SKIPPED = 5  # a slow loop need not measure every batch


class TimingLoop:
    """Fading swings the mean delay by hundreds of nanoseconds, and a loop on that would shake
    every path by more than the tracker's modes allow. The peaks of the delay profile stay put.
    So this loop aligns the profile with its own past, and heeds the mean only when it strays."""

    def __init__(self, cell: Cell) -> None:
        self._pilots, count = cell.pilots(0), 2 * cell.n_prb
        self._window = np.kaiser(count, 3).astype(np.float32)
        size = fft.next_fast_len(3 * count)
        self._bin = BASE_FFT / PILOT_SPACING / size
        reach = int(_LARGEST_SHIFT / self._bin) + 2
        self._shifts = np.arange(-reach, reach + 1)
        self._usual = np.zeros(size // 2 + 1, complex)  # the mean profile's Fourier transform
        self._size, self._batches, self._mean_delay = size, 0, 0.0
        self._profiles, self._last_shift = 0, 0.0
        # A narrow carrier measures shifts coarsely, so its loop must start slower.
        self._memory = 30 * np.sqrt(6 / cell.n_prb)

    def steer(
        self, grids: list[np.ndarray], subframe: int, mean_delay: float
    ) -> tuple[float, float]:
        """From a batch of each antenna: how much later the next batch should end, and how much
        longer every batch should be. The gains are those of a least-squares line."""
        self._batches += 1
        self._mean_delay += (mean_delay - self._mean_delay) / _MEAN_MEMORY
        stray = self._mean_delay - np.clip(self._mean_delay, -_MEAN_DELAY_SLACK, _MEAN_DELAY_SLACK)
        if stray:
            self._usual = self._earlier(self._usual, stray / _MEMORY_WHILE_OFF)
        n = self._memory
        if self._batches % (1 + min(int(n / 12), _MOST_SKIPPED)) == 0:
            self._last_shift = self._shift(grids, subframe)
        error = self._last_shift + stray
        self._memory = min(
            n + _MEMORY_GROWTH, _MEMORY_WHILE_OFF if abs(stray) > 0.25 else _LONGEST_MEMORY
        )
        return float(4 / n * error), float(6 / n**2 * error)

    def _shift(self, grids: list[np.ndarray], subframe: int) -> float:
        estimates = np.concatenate([self._pilots.measure(grid, subframe) for grid in grids])
        responses = fft.ifft(estimates[usable(estimates)] * self._window, self._size)
        sizes = np.abs(responses).sum(0, dtype=float)
        if not 0 < sizes.sum() < np.inf:
            return 0.0
        profile = fft.rfft(sizes / sizes.sum())
        match = fft.irfft(profile * self._usual.conj(), self._size)[self._shifts]
        best = 1 + int(match[1:-1].argmax())
        before, peak, after = match[best - 1 : best + 2]
        shift = 0.0
        if peak > before and peak > after:
            vertex = (after - before) / (4 * peak - 2 * (before + after))
            shift = self._bin * (self._shifts[best] + vertex)
        self._profiles += 1
        # Moved back first, or the mean would follow a drift and hide it.
        self._usual += (self._earlier(profile, shift) - self._usual) / min(
            self._profiles, _PROFILE_MEMORY
        )
        return shift

    def _earlier(self, profile: np.ndarray, by: float) -> np.ndarray:
        return profile * np.exp(2j * np.pi * by / self._bin / self._size * np.arange(len(profile)))
