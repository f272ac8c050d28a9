"""Where the control channels lie (TS 36.211 clauses 6.2.4 and 6.7 to 6.9).

A place is an index into a subframe that is laid out flat, [symbol and subcarrier].
"""

import functools
import math
from fractions import Fraction

import numpy as np

from ..cell import Cell
from ..coding import convolutional_order
from .carrier import Carrier

CCE_ELEMENTS = 36
CFIS = (1, 2, 3)
Span = tuple[int, int]  # a candidate's first control channel element (CCE), and how many it has

# TS 36.213 table 9.1.1-1: the candidates at each level.
_COMMON_SPACE, _OWN_SPACE = {8: 2, 4: 4}, {8: 2, 4: 2, 2: 6, 1: 6}


@functools.lru_cache(maxsize=64)
def _groups(cell: Cell, symbol: int) -> np.ndarray:
    """[group, element]: a symbol's groups of four, as subcarriers. Symbol 0 always leaves room for
    the pilots of two ports."""
    subcarriers = np.arange(12 * cell.n_prb)
    if symbol in (0, cell.symbols // 2 - 3) or (symbol == 1 and cell.ports == 4):
        subcarriers = subcarriers[subcarriers % 3 != cell.cell_id % 3]
    return subcarriers.reshape(-1, 4)


def _pcfich_groups(cell: Cell) -> np.ndarray:
    return (cell.cell_id + np.arange(4) * cell.n_prb // 2) % (2 * cell.n_prb)


@functools.lru_cache(maxsize=16)
def pcfich_places(cell: Cell) -> np.ndarray:
    return _groups(cell, 0)[_pcfich_groups(cell)].ravel()


def _phich_symbols(carrier: Carrier, is_short: bool) -> int:
    return 3 - is_short if carrier.phich_extended else 1


def control_symbols(carrier: Carrier, subframe: int, cfi: int) -> int | None:
    """None if the subframe has no room for so many."""
    is_short = carrier.has_pss(subframe)
    symbols = max(cfi + (carrier.cell.n_prb <= 10), _phich_symbols(carrier, is_short))
    return None if is_short and symbols > 2 else symbols


def _left_by_phich(carrier: Carrier, symbols: int, factor: int, is_short: bool) -> list[np.ndarray]:
    """Each symbol's groups that neither the PCFICH nor the PHICH takes (clause 6.9.3)."""
    cell, spread = carrier.cell, _phich_symbols(carrier, is_short)
    free = [np.arange(len(_groups(cell, symbol))) for symbol in range(symbols)]
    free[0] = np.delete(free[0], _pcfich_groups(cell))
    taken: list[list[int]] = [[] for _ in free]
    for unit in range(factor * math.ceil(Fraction(carrier.phich_resource) * cell.n_prb / 8)):
        for part in range(3):
            symbol = (unit // 2 + part + 1) % 2 if spread == 2 else part % spread
            count, reference = len(free[symbol]), len(free[spread == 2])
            place = cell.cell_id * count // reference + unit + part * count // 3
            taken[symbol].append(place % count)
    return [np.delete(groups, gone) for groups, gone in zip(free, taken, strict=True)]


@functools.lru_cache(maxsize=128)
def pdcch_places(carrier: Carrier, symbols: int, factor: int, is_short: bool) -> np.ndarray:
    """The elements of every whole CCE, in order (clause 6.8.5). `factor` is the PHICH's."""
    cell, width = carrier.cell, 12 * carrier.cell.n_prb
    free = _left_by_phich(carrier, symbols, factor, is_short)
    groups = np.vstack([_groups(cell, n)[kept] + n * width for n, kept in enumerate(free)])
    # A group with pilots counts from the first of its six subcarriers, which may be a pilot.
    starts = np.hstack([kept * (width // len(_groups(cell, n))) for n, kept in enumerate(free)])
    places = np.empty_like(groups)
    sent = np.roll(convolutional_order(len(groups)), -cell.cell_id)
    places[sent] = groups[np.argsort(starts, kind="stable")]
    return places.ravel()[: places.size // CCE_ELEMENTS * CCE_ELEMENTS]


def _candidates(space: dict[int, int], start: int, cces: int) -> tuple[Span, ...]:
    spans = (
        (level * ((start + n) % (cces // level)), level)
        for level, count in space.items()
        for n in range(count if cces >= level else 0)
    )
    return tuple(dict.fromkeys(spans))


def common_space(cces: int) -> tuple[Span, ...]:
    """The largest candidates first."""
    return _candidates(_COMMON_SPACE, 0, cces)


def own_space(rnti: int, subframe: int, cces: int) -> tuple[Span, ...]:
    """The largest candidates first (TS 36.213 clause 9.1.1)."""
    return _candidates(_OWN_SPACE, rnti * pow(39827, subframe + 1, 65537) % 65537, cces)
