"""Finds which symbols of a frame are downlink, from where the cell's pilots are."""

import numpy as np

from .cell import ALWAYS_DOWNLINK, Cell
from .numerology import FRAME
from .pilot_correlations import PilotCorrelations

_MAY_BE_MULTICAST = (1, 2, 3, 6, 7, 8)
_MULTICAST_SYMBOLS = 2
# The longest DwPTS that holds so many pilot symbols (TS 36.211 table 4.2-1).
_SPECIAL_SYMBOLS = {"normal": (3, 6, 11, 12), "extended": (3, 5, 9, 10)}
_PILOTS_SHOW = 1.6  # a significance that noise passes once in a hundred times


def whole_subframes(cell: Cell, pilots: PilotCorrelations, numbers: np.ndarray) -> int:
    """As `Cell.downlink`. TDD subframes must prove to be downlink; FDD ones must prove to be
    multicast. `numbers` are those of the subframes in `pilots`."""
    usual = pilots.only(numbers % 5 == 0).coherence
    mask = cell.downlink
    for number in range(FRAME):
        own = pilots.only(numbers == number)
        if cell.duplex == "tdd":
            # Subframe 6 may be a special one, which has all its pilots but the last.
            late = own.only(slice(None), slice(3 if number == 6 else 1, None))
            if number not in (1, 2) and late.significance > 3 and late.coherence > usual / 2:
                mask |= 1 << number
        elif number in _MAY_BE_MULTICAST:
            first, late = (own.only(slice(None), s) for s in (slice(1), slice(1, None)))
            if first.significance > 4 and late.coherence < first.coherence / 4:
                mask &= ~(1 << number)
    return mask


def leading_symbols(cell: Cell, pilots: PilotCorrelations, numbers: np.ndarray) -> tuple[int, ...]:
    """By subframe: all of a whole one, the downlink part of a special one, the control region of a
    multicast one, and none of the uplink."""
    usual = pilots.only(numbers % 5 == 0)
    back = np.exp(-1j * np.angle(usual.across.sum()))

    def shows(chosen: np.ndarray, row: int) -> bool:
        own = pilots.only(chosen, row)
        coherence = (own.across.sum() * back).real / (own.energy.sum() + 1e-300)
        return coherence > max(usual.coherence / 2, _PILOTS_SHOW / np.sqrt(own.count.sum() + 1e-9))

    def count(number: int) -> int:
        if cell.is_downlink(number):
            return cell.symbols
        if cell.duplex == "fdd":
            return _MULTICAST_SYMBOLS
        if number % 5 != 1:
            return _MULTICAST_SYMBOLS * shows(numbers == number, 0) * (number != 2)
        special = (numbers % 5 == 1) & ~cell.is_downlink(numbers)
        later = next((row - 1 for row in (1, 2, 3) if not shows(special, row)), 3)
        return _SPECIAL_SYMBOLS[cell.cyclic_prefix][later]

    return tuple(int(count(number)) for number in range(FRAME))


def without_uplink(cell: Cell, grid: np.ndarray, subframe: int) -> tuple[Cell, np.ndarray]:
    """A TDD cell with its downlink subframes, and whole subframes with all else erased."""
    pilots = PilotCorrelations.measure(grid, cell, subframe)
    numbers = (subframe + np.arange(len(grid) // cell.symbols)) % FRAME
    cell = cell.but(downlink=whole_subframes(cell.but(downlink=ALWAYS_DOWNLINK), pilots, numbers))
    counts = np.array(leading_symbols(cell, pilots, numbers))[numbers]
    return cell, np.where((np.arange(cell.symbols) < counts[:, None]).reshape(-1, 1), grid, 0)
