"""A cell with what its MIB and SIB1 add, and a subframe as it was heard."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..cell import Cell
from ..numerology import FRAME, FRAME_NUMBERS
from ..pbch import Mib

# By TDD configuration and subframe. TS 36.211 table 6.9-1: the PHICH's factor m, or - for uplink.
_PHICH_FACTORS = (
    "21---21---",
    "01--101--1",
    "00-1000-10",
    "10---00011",
    "00--000011",
    "00-0000010",
    "11---11--1",
)
_TWO_SPECIAL_SUBFRAMES = (0, 1, 2, 6)  # table 4.2-2
# Table 4.2-1, by configuration of the special subframe.
_DWPTS_SYMBOLS = {"normal": (3, 9, 10, 11, 12, 3, 9, 10, 11), "extended": (3, 8, 9, 10, 3, 8, 9)}
SHORTEST_DWPTS = 3  # it has no shared channel


@dataclass(frozen=True)
class Carrier:
    cell: Cell
    phich_extended: bool = Mib.phich_extended
    phich_resource: str = Mib.phich_resource
    tdd: tuple[int, int] | None = None  # the configurations of the frame and the special subframe

    @property
    def awaits_sib1(self) -> bool:
        return self.cell.duplex == "tdd" and self.tdd is None

    def phich_factors(self, subframe: int) -> tuple[int, ...]:
        """None for uplink, and all that are possible while the TDD configuration is not known."""
        if self.cell.duplex == "fdd":
            return (1,)
        rows = _PHICH_FACTORS if self.tdd is None else [_PHICH_FACTORS[self.tdd[0]]]
        return tuple(sorted({int(row[subframe]) for row in rows if row[subframe] != "-"}))

    def has_pss(self, subframe: int) -> bool:
        """In symbol 2, where it cuts the control region short."""
        return self.cell.duplex == "tdd" and subframe % 5 == 1

    def is_special(self, subframe: int) -> bool:
        twice = self.tdd is not None and self.tdd[0] in _TWO_SPECIAL_SUBFRAMES
        return self.has_pss(subframe) and (subframe == 1 or twice)

    def downlink_symbols(self, subframe: int) -> int:
        """A special subframe whose length is not known counts as the shortest."""
        if not self.is_special(subframe):
            return self.cell.symbols if self.phich_factors(subframe) else 0
        lengths = _DWPTS_SYMBOLS[self.cell.cyclic_prefix]
        return lengths[self.tdd[1]] if self.tdd and self.tdd[1] < len(lengths) else SHORTEST_DWPTS


@dataclass
class Subframe:
    """From the equalizer. Its arrays are flat, [symbol and subcarrier], and as wide as the cell."""

    symbols: np.ndarray
    variances: np.ndarray
    swapped: Any  # the value of the equalizer's tag "lte_swapped_pairs", or None
    index: int  # in the stream
    time: int  # ten times the frame's number plus the subframe's, counted on past 1024 frames

    @property
    def number(self) -> int:
        return self.time % FRAME

    @property
    def frame(self) -> int:
        return self.time // FRAME % FRAME_NUMBERS

    def keep(self) -> None:
        """Copies it out of the flowgraph's buffer."""
        if self.symbols.base is not None:
            self.symbols, self.variances = self.symbols.copy(), self.variances.copy()
