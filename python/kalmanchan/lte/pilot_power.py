"""RSRP and RSRQ (TS 36.214 clauses 5.1.1 and 5.1.3), in dB against full scale."""

import functools
import math

import numpy as np
from scipy import fft, ndimage

from .cell import SPOILT, Cell, energies
from .numerology import SPACING_HZ

_PATH_DEVIATIONS = 3.0
_KAISER_BETA = 3.0  # its side lobes hold 1 % of a path
_DISTINCT_SYMBOLS = 40  # of a frame: other cells' pilots do not average out beyond them


@functools.cache
def _window(pilots: int) -> np.ndarray:
    window = np.kaiser(pilots, _KAISER_BETA)
    return (window / np.linalg.norm(window)).astype(np.float32)


def _delay_responses(estimates: np.ndarray) -> np.ndarray:
    """Along the last axis. Their mean power is that of the estimates."""
    return fft.ifft(estimates * _window(estimates.shape[-1]), norm="forward")


def _paths_in(profile: np.ndarray, symbols: int) -> tuple[np.ndarray, float]:
    """Which delays of a profile over so many symbols hold paths, and the floor of the others."""
    margin = 1 + _PATH_DEVIATIONS / math.sqrt(min(symbols, _DISTINCT_SYMBOLS))
    floor = float(np.quantile(profile, 0.25))
    for _ in range(3):
        floor = float(profile[profile <= margin * floor].mean())
    return ndimage.maximum_filter1d(profile > margin * floor, 3, mode="wrap"), floor


class PilotPower:
    """Sums over the symbols with port 0's pilots, in a grid made from samples at `samp_rate`."""

    def __init__(self, samp_rate: float) -> None:
        # The front end keeps white noise's variance, so a subcarrier gains the band's share.
        self._scale = SPACING_HZ / samp_rate
        self._profile, self._total, self._symbols = np.zeros(1), 0.0, 0

    def add(
        self, cell: Cell, grid: np.ndarray, subframe: int, rest: np.ndarray | None = None
    ) -> None:
        """Takes whole subframes of the cell's own width. `rest` is the same without a stronger
        cell's pilots."""
        pilots = cell.pilots(0)
        rows = grid.reshape(-1, cell.symbols, grid.shape[-1])[:, pilots.symbols]
        estimates = pilots.measure(grid if rest is None else rest, subframe)
        levels, totals = energies(estimates), energies(rows)
        heard = (levels > 0) & np.isfinite(totals)
        heard &= cell.is_downlink(subframe + np.arange(len(rows)))[:, None]
        if not heard.any():
            return
        heard &= levels < SPOILT * np.median(levels[heard])
        self._profile = self._profile + (np.abs(_delay_responses(estimates[heard])) ** 2).sum(
            0, float
        )
        self._total += totals[heard].sum() / cell.n_prb
        self._symbols += int(heard.sum())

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
