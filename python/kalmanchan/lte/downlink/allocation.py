"""From a DCI's allocation field to resource blocks (TS 36.213 clause 7.1.6)."""

import functools
from collections.abc import Iterable

import numpy as np

Allocation = tuple[tuple[int, ...], tuple[int, ...]]  # each slot's resource blocks, rising

# By bandwidth. Table 7.1.6.1-1; and TS 36.211 table 6.2.3.2-1, the first gap and any second.
_GROUP_SIZES = {6: 1, 15: 2, 25: 2, 50: 3, 75: 4, 100: 4}
_GAPS = {6: (3,), 15: (8,), 25: (12,), 50: (27, 9), 75: (32, 16), 100: (48, 16)}


class ImpossibleDci(Exception):
    """Its fields mean nothing, so its CRC passed by chance or it is of a later release."""


def is_wide(n_prb: int) -> bool:
    """Whether it has a second gap, and so a bit to choose it."""
    return len(_GAPS[n_prb]) > 1


def bitmap_bits(n_prb: int) -> int:
    return -(-n_prb // _GROUP_SIZES[n_prb])


def range_bits(count: int) -> int:
    return (count * (count + 1) // 2 - 1).bit_length()


def compact_step(n_prb: int) -> int:
    return 4 if is_wide(n_prb) else 2


def _in_both_slots(blocks: Iterable[int]) -> Allocation:
    if not (chosen := tuple(blocks)):
        raise ImpossibleDci
    return chosen, chosen


def _bits_of(field: int, count: int) -> list[int]:
    return [field >> shift & 1 for shift in reversed(range(count))]


def of_groups(n_prb: int, bitmap: int) -> Allocation:
    """Type 0."""
    chosen = _bits_of(bitmap, bitmap_bits(n_prb))
    return _in_both_slots(n for n in range(n_prb) if chosen[n // _GROUP_SIZES[n_prb]])


def of_subset(n_prb: int, field: int) -> Allocation:
    """Type 1: a subset of the groups, whether the map covers its end, and the map."""
    size = _GROUP_SIZES[n_prb]
    mapped = bitmap_bits(n_prb) - (size - 1).bit_length() - 1
    subset = [n for n in range(n_prb) if n // size % size == field >> (mapped + 1)]
    covered = subset[-mapped:] if field >> mapped & 1 else subset
    return _in_both_slots(
        n for n, bit in zip(covered, _bits_of(field, mapped), strict=False) if bit
    )


def range_value(count: int, blocks: range) -> int:
    """The resource indication value of some among `count` blocks."""
    if len(blocks) - 1 <= count // 2:
        return count * (len(blocks) - 1) + blocks.start
    return count * (count - len(blocks) + 1) + count - 1 - blocks.start


def range_of(count: int, value: int) -> range:
    if value >= count * (count + 1) // 2:
        raise ImpossibleDci
    more, start = divmod(value, count)
    if start + more < count:
        return range(start, start + more + 1)
    return range(count - 1 - start, 2 * count - start - more)


def localized(blocks: range) -> Allocation:
    """Type 2."""
    return _in_both_slots(blocks)


@functools.cache
def virtual_blocks(n_prb: int, second_gap: bool) -> np.ndarray:
    """[slot, virtual block]: its physical one (TS 36.211 clause 6.2.3.2)."""
    gap, size = _GAPS[n_prb][second_gap], _GROUP_SIZES[n_prb]
    unit = 2 * gap if second_gap else 2 * min(gap, n_prb - gap)
    rows = size * -(-unit // (4 * size))
    filled = np.ones((rows, 4), bool)
    filled[rows - (4 * rows - unit) // 2 :, 1::2] = False
    down_the_columns = (filled.T.cumsum() - 1).reshape(4, rows).T[filled]
    places = np.stack([down_the_columns, (down_the_columns + unit // 2) % unit])
    places += (places >= unit // 2) * (gap - unit // 2)
    return np.hstack([places + unit * n for n in range(n_prb // unit if second_gap else 1)])


def distributed(n_prb: int, second_gap: bool, blocks: range) -> Allocation:
    physical = virtual_blocks(n_prb, second_gap)
    if blocks.stop > physical.shape[1]:
        raise ImpossibleDci
    first, second = np.sort(physical[:, blocks.start : blocks.stop]).tolist()
    return tuple(first), tuple(second)
