"""RSRP and RSRQ (TS 36.214 clauses 5.1.1 and 5.1.3), in dB against full scale."""

import functools
import math

import numpy as np

from .. import _native
from .cell import Cell
from .numerology import FRAME, SPACING_HZ

_PATH_DEVIATIONS = 3.0
_DISTINCT_SYMBOLS = 40  # of a frame: other cells' pilots do not average out beyond them

PilotSums = tuple[np.ndarray, float, int]  # as in kernels/lte/pilot_power.h

_summer = functools.lru_cache(maxsize=16)(_native.lte.PilotSummer)


def pilot_sums(
    cell: Cell, grid: np.ndarray, subframe: int, rest: np.ndarray | None = None
) -> PilotSums:
    """Of whole subframes of the cell's own width. `rest` is the same without a stronger cell's
    pilots."""
    return _summer(cell).sums(grid, grid if rest is None else rest, subframe % FRAME)


def _paths_in(profile: np.ndarray, symbols: int) -> tuple[np.ndarray, float]:
    """Which delays of a profile over so many symbols hold paths, and the floor of the others."""
    margin = 1 + _PATH_DEVIATIONS / math.sqrt(min(symbols, _DISTINCT_SYMBOLS))
    floor = float(np.sort(profile)[len(profile) // 4])
    for _ in range(3):
        floor = float(profile[profile <= margin * floor].mean())
    peaks = profile > margin * floor
    return peaks | np.roll(peaks, 1) | np.roll(peaks, -1), floor


class PilotPower:
    """Adds up the sums of a grid that was made from samples at `samp_rate`."""

    def __init__(self, samp_rate: float) -> None:
        # The front end keeps white noise's variance, so a subcarrier gains the band's share.
        self._scale = SPACING_HZ / samp_rate
        self._profile, self._total, self._symbols = np.zeros(1), 0.0, 0

    def add(self, sums: PilotSums) -> None:
        profile, total, symbols = sums
        self._profile = self._profile + profile
        self._total, self._symbols = self._total + total, self._symbols + symbols

    def read(self) -> dict[str, float]:
        """rsrp_db and rsrq_db, or nothing if no path stands out."""
        if not self._symbols:
            return {}
        is_path, floor = _paths_in(self._profile, self._symbols)
        power = np.mean((self._profile - floor) * is_path)
        if not 0 < power < math.inf:
            return {}
        return {
            "rsrp_db": 10 * math.log10(self._scale * power / self._symbols),
            "rsrq_db": 10 * math.log10(power / self._total),
        }
