"""Products of neighbouring pilots: they show whether a cell is there, how late, and how far off."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from .. import _native
from .cell import Cell
from .numerology import BASE_FFT, FRAME, PILOT_SPACING

# The mean square of a Rayleigh channel's power is twice its squared mean. This leaves some margin.
_UNEVEN_BY_FADING = 2.25


def pilot_gaps(cell: Cell) -> np.ndarray:
    """Base samples from a slot's first pilot symbol to its second, and on to the next slot's."""
    return np.diff(cell.prefix.body_starts(1)[cell.pilots(0).symbols[:3]])


_correlator = functools.lru_cache(maxsize=16)(_native.lte.PilotCorrelator)


@dataclass(frozen=True)
class PilotCorrelations:
    """Sums over ports and pilots, kept by [subframe, pilot symbol]."""

    across: np.ndarray  # each pilot with the one below it
    along: np.ndarray  # each pilot with its two neighbours in the pilot symbol before
    energy: np.ndarray  # of the pilots in `across`
    count: np.ndarray  # products in `across`

    @classmethod
    def measure(cls, grid: np.ndarray, cell: Cell, subframe: int) -> "PilotCorrelations":
        across, along, energy, count = _correlator(cell).measure(grid, subframe % FRAME)
        return cls(across, along, energy.real, count.real)

    def only(self, *index: np.ndarray | slice | int) -> "PilotCorrelations":
        return PilotCorrelations(*(values[index] for values in vars(self).values()))

    @property
    def coherence(self) -> float:
        """Roughly the cell's share of the power on its pilots."""
        energy = self.energy.sum()
        return float(abs(self.across.sum()) / energy) if energy > 0 else 0.0

    @property
    def significance(self) -> float:
        """The coherence in units of what noise alone would give."""
        if not (coherence := self.coherence):
            return 0.0
        # Where a few symbols hold all the energy, as in a burst, only those average out.
        shares = self.energy / self.energy.sum()
        averaged = 1 / float((shares * shares / np.maximum(self.count, 1)).sum())
        return coherence * math.sqrt(min(self.count.sum(), _UNEVEN_BY_FADING * averaged))

    def turns(self) -> np.ndarray:
        """The phasors by which the channel turns over each of the pilot gaps."""
        return np.array([self.along[:, 1::2].sum(), self.along[:, 2].sum()])

    def carrier_error(self, gaps: np.ndarray) -> float:
        """In cycles per base sample; valid within 1.7 kHz."""
        turns = self.turns()
        weights = np.abs(turns) + 1e-300
        return float(np.average(np.angle(turns) / gaps, weights=weights) / (2 * np.pi))


def delay_of_turn(radians: float) -> float:
    return float(-radians / (2 * np.pi) * BASE_FFT / PILOT_SPACING)
