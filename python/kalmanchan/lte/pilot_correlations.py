"""Products of neighbouring pilots: they show whether a cell is there, how late, and how far off."""

from dataclasses import dataclass

import numpy as np

from .cell import Cell, usable
from .numerology import BASE_FFT, PILOT_SPACING


def pilot_gaps(cell: Cell) -> np.ndarray:
    """Base samples from a slot's first pilot symbol to its second, and on to the next slot's."""
    return np.diff(cell.prefix.body_starts(1)[cell.pilots(0).symbols[:3]])


@dataclass(frozen=True)
class PilotCorrelations:
    """Sums over ports and pilots, kept by [subframe, pilot symbol]."""

    across: np.ndarray  # each pilot with the one below it
    along: np.ndarray  # each pilot with its two neighbours in the pilot symbol before
    energy: np.ndarray  # of the pilots in `across`
    count: np.ndarray  # products in `across`

    @classmethod
    def measure(cls, grid: np.ndarray, cell: Cell, subframe: int) -> "PilotCorrelations":
        shape = (len(grid) // cell.symbols, 4)
        across, along = np.zeros(shape, complex), np.zeros(shape, complex)
        energy, count = np.zeros(shape), np.zeros(shape)
        for port in range(min(cell.ports, 2)):
            pilots = cell.pilots(port)
            z = pilots.measure(grid, subframe)
            seen = usable(z)
            z[~seen] = 0
            z = z.astype(complex)
            conjugate = z.conj()
            across += np.einsum("srm,srm->sr", z[..., 1:], conjugate[..., :-1])
            energy += np.einsum("srm,srm->sr", z, conjugate).real * (1 - 1 / z.shape[-1])
            count += seen * (z.shape[-1] - 1)
            # The combs are staggered; the mean of both neighbours cancels a timing error.
            between = (conjugate[..., 1:] + conjugate[..., :-1]) / 2
            for row in range(1, 4):
                above = pilots.first_subcarriers[row] > pilots.first_subcarriers[row - 1]
                inner = z[:, row, :-1] if above else z[:, row, 1:]
                along[:, row] += np.einsum("sm,sm->s", inner, between[:, row - 1])
        return cls(across, along, energy, count)

    def __add__(self, other: "PilotCorrelations") -> "PilotCorrelations":
        """Those of two antennas."""
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return PilotCorrelations(*(ours + theirs for ours, theirs in pairs))

    def only(self, *index: np.ndarray | slice) -> "PilotCorrelations":
        return PilotCorrelations(*(values[index] for values in vars(self).values()))

    @property
    def coherence(self) -> float:
        """Roughly the cell's share of the power on its pilots."""
        energy = self.energy.sum()
        return float(abs(self.across.sum()) / energy) if energy > 0 else 0.0

    @property
    def significance(self) -> float:
        """The coherence in units of what noise alone would give."""
        return self.coherence * float(np.sqrt(self.count.sum()))

    @property
    def delay(self) -> float:
        """The mean delay in base samples, modulo 11 us."""
        return delay_of_turn(np.angle(self.across.sum()))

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
