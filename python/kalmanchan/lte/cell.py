"""An LTE cell, and what lies where in its frames."""

import dataclasses
import enum
import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _native, checks
from .numerology import BANDWIDTHS, FRAME, PILOT_SPACING, PREFIXES, Prefix, prefix_named

ALL_SUBFRAMES = 2**FRAME - 1
ALWAYS_DOWNLINK = 0b0000100001  # subframes 0 and 5, in TDD too
PORT_COUNTS = (1, 2, 4)
# A symbol with so many times the usual power is spoilt. Flat fading has 1 % of its power beyond.
SPOILT = 10.0


class Role(enum.IntEnum):
    """As in the C++ frame layout."""

    PAYLOAD, PBCH, SYNC, PILOT, EMPTY = range(5)


@dataclass(frozen=True)
class Cell:
    cell_id: int
    n_prb: int  # those received: the middle of the cell, if the sample rate holds no more
    ports: int = 1
    duplex: str = "fdd"
    downlink: int = ALL_SUBFRAMES  # bit n is set if subframe n is all downlink, with all its pilots
    cyclic_prefix: str = "normal"

    def __post_init__(self) -> None:
        checks.one_of("n_prb", self.n_prb, BANDWIDTHS)
        checks.one_of("ports", self.ports, PORT_COUNTS)
        checks.one_of("duplex", self.duplex, ("fdd", "tdd"))
        prefix_named(self.cyclic_prefix)
        checks.integer("cell_id", self.cell_id, 0, 503)
        for name in ("cell_id", "n_prb", "ports"):
            object.__setattr__(self, name, int(getattr(self, name)))

    @property
    def prefix(self) -> Prefix:
        return PREFIXES[self.cyclic_prefix]

    @property
    def symbols(self) -> int:
        """In a subframe."""
        return self.prefix.symbols

    def but(self, **changes: Any) -> "Cell":
        return dataclasses.replace(self, **changes)

    def is_downlink(self, subframe: Any) -> Any:
        """For a subframe number or an array of them; numbers run on over frames."""
        return self.downlink >> subframe % FRAME & 1 == 1

    def roles(self) -> np.ndarray:
        """[subframe, symbol, subcarrier]"""
        return _roles(self)

    def pilots(self, port: int) -> "Pilots":
        return _pilots(self.cell_id, self.n_prb, self.cyclic_prefix, port)


class Pilots:
    """One port's reference signals. `symbols` and `first_subcarriers` hold for every subframe."""

    def __init__(self, cell: Cell, port: int) -> None:
        symbols, firsts, values = _native.lte.frame_pilots(cell, port)
        per_subframe = len(symbols) // FRAME
        self.symbols, self.first_subcarriers = symbols[:per_subframe], firsts[:per_subframe]
        self.values = values.reshape(FRAME, per_subframe, -1)
        self._subframe_symbols = cell.symbols
        self._conjugates = self.values.conj()

    def measure(self, grid: np.ndarray, subframe: int) -> np.ndarray:
        """Least-squares estimates [subframe, pilot symbol, pilot] from whole subframes, of which
        the first has the given number."""
        subframes = grid.reshape(-1, self._subframe_symbols, grid.shape[-1])
        estimates = self._conjugates[(subframe + np.arange(len(subframes))) % FRAME]
        with np.errstate(all="ignore"):
            for row, symbol in enumerate(self.symbols):
                first = self.first_subcarriers[row]
                estimates[:, row] *= subframes[:, symbol, first::PILOT_SPACING]
        return estimates


def usable(estimates: np.ndarray) -> np.ndarray:
    """For each pilot symbol: is it neither erased to zero nor spoilt by NaN or Inf?"""
    with np.errstate(all="ignore"):
        level = np.abs(np.ascontiguousarray(estimates).view(np.float32)).sum(-1)
        return (level > 0) & np.isfinite(level)


def energies(symbols: np.ndarray) -> np.ndarray:
    """Along the last axis, of complex64."""
    parts = np.ascontiguousarray(symbols).view(np.float32)  # NumPy before 1.23 views no other
    with np.errstate(all="ignore"):
        return np.einsum("...k,...k", parts, parts)


def is_lone_burst(powers: np.ndarray) -> np.ndarray:
    """Marks one or two symbols that would outweigh all the others in a fit."""
    heard = np.sort(powers[powers > 0], axis=None)
    return powers > (SPOILT * heard[-3] if len(heard) > 2 else np.inf)


@functools.lru_cache(maxsize=16)
def _roles(cell: Cell) -> np.ndarray:
    return _native.lte.frame_roles(cell).reshape(FRAME, cell.symbols, -1)


@functools.lru_cache(maxsize=64)
def _pilots(cell_id: int, n_prb: int, cyclic_prefix: str, port: int) -> Pilots:
    return Pilots(Cell(cell_id, n_prb, cyclic_prefix=cyclic_prefix), port)
