"""Downlink control information: formats 1, 1A and 1C (TS 36.212 clause 5.3.3.1)."""

import functools
from dataclasses import dataclass
from typing import Any

from ... import checks
from ..cell import Cell
from ..numerology import BANDWIDTHS
from . import allocation
from .allocation import Allocation, ImpossibleDci
from .tables import BLOCK_BYTES, COMPACT_BLOCK_BYTES

SI_RNTI = 0xFFFF
_LAST_C_RNTI = 0xFFF3  # TS 36.321 table 7.1-1
LAST_MCS = 28  # those above it are retransmissions, which keep their size

# By format, duplex mode and bandwidth, with the padding. Formats 2 and 2A are only recognised.
_SIZES = {
    "1A": ((21, 22, 25, 27, 27, 28), (23, 25, 27, 29, 30, 31)),
    "1C": ((8, 10, 12, 13, 14, 15),) * 2,
    "1": ((19, 23, 27, 31, 33, 39), (22, 27, 30, 34, 36, 42)),
    "2A": ((28, 31, 36, 41, 42, 48), (31, 34, 39, 43, 45, 51)),
    "2": ((31, 34, 39, 43, 45, 51), (34, 37, 42, 46, 48, 54)),
}
_MORE_FOR_FOUR_PORTS = {"2A": 2, "2": 3}
_AMBIGUOUS_SIZES = (12, 14, 16, 20, 24, 26, 32, 40, 44, 56)  # table 5.3.3.1.2-1


@dataclass(frozen=True)
class Grant:
    blocks: Allocation
    bits_per_symbol: int
    size: int | None  # in bits; None for a retransmission that does not say it again
    mcs: int
    rv: int | None  # format 1C leaves it to the time
    process: int = 0
    new_data: int = 0  # it toggles


def check_rnti(rnti: Any) -> int:
    if isinstance(rnti, int) and _LAST_C_RNTI < rnti <= SI_RNTI:
        raise ValueError(
            f"rnti {rnti:#x} is no user's: system information needs none, and paging is not decoded"
        )
    return checks.integer("rnti", rnti, 1, _LAST_C_RNTI)


def bits_per_symbol(mcs: int) -> int:
    """TS 36.213 table 7.1.7.1-1."""
    return 2 * (mcs - LAST_MCS) if mcs > LAST_MCS else 2 + 2 * (mcs >= 10) + 2 * (mcs >= 17)


def block_size(mcs: int, blocks: int, is_special: bool) -> int:
    """Each step to a denser modulation repeats a row of sizes."""
    row = mcs - (bits_per_symbol(mcs) - 2) // 2
    return 8 * BLOCK_BYTES[row][(max(3 * blocks // 4, 1) if is_special else blocks) - 1]


def size_of(form: str, cell: Cell) -> int:
    size = _SIZES[form][cell.duplex == "tdd"][BANDWIDTHS.index(cell.n_prb)]
    if cell.ports < 4 or form not in _MORE_FOR_FOUR_PORTS:
        return size
    size += _MORE_FOR_FOUR_PORTS[form]
    return size + (size in _AMBIGUOUS_SIZES)


def _widths(form: str, cell: Cell) -> dict[str, int]:
    n_prb, tdd = cell.n_prb, cell.duplex == "tdd"
    if form == "1C":
        steps = _compact_steps(n_prb, second_gap=False)
        return {"gap": allocation.is_wide(n_prb), "where": allocation.range_bits(steps), "mcs": 5}
    if form == "1A":
        first = {"downlink": 1, "distributed": 1, "where": allocation.range_bits(n_prb)}
    else:
        first = {"subset": n_prb > 10, "where": allocation.bitmap_bits(n_prb)}
    return first | {"mcs": 5, "process": 3 + tdd, "new_data": 1, "rv": 2, "power": 2}


def _compact_steps(n_prb: int, second_gap: bool) -> int:
    return allocation.virtual_blocks(n_prb, second_gap).shape[1] // allocation.compact_step(n_prb)


def pack(form: str, cell: Cell, **fields: int) -> int:
    """The payload, with its first bit highest. Fields that are not given are zero."""
    payload, left = 0, size_of(form, cell)
    for name, width in _widths(form, cell).items():
        left -= width
        payload |= fields.get(name, 0) << left
    return payload


def _unpack(form: str, cell: Cell, payload: int) -> dict[str, int]:
    fields, left = {}, size_of(form, cell)
    for name, width in _widths(form, cell).items():
        left -= width
        fields[name] = payload >> left & (1 << width) - 1
    return fields


@functools.lru_cache(maxsize=1024)
def grant_of(form: str, payload: int, cell: Cell, rnti: int, is_special: bool) -> Grant | None:
    """None if it is for the uplink. Raises ImpossibleDci."""
    fields, n_prb = _unpack(form, cell, payload), cell.n_prb
    mcs, where = fields["mcs"], fields["where"]
    if form == "1C":
        second_gap, step = bool(fields["gap"]), allocation.compact_step(n_prb)
        steps = allocation.range_of(_compact_steps(n_prb, second_gap), where)
        virtual = range(step * steps.start, step * steps.stop)
        blocks = allocation.distributed(n_prb, second_gap, virtual)
        return Grant(blocks, 2, 8 * COMPACT_BLOCK_BYTES[mcs], mcs, None)
    if form == "1":
        blocks = (allocation.of_subset if fields["subset"] else allocation.of_groups)(n_prb, where)
    elif fields["downlink"]:
        blocks = _blocks_of_1a(fields, n_prb, rnti)
    else:
        return None
    if rnti == SI_RNTI:
        # TS 36.213 clause 7.1.7: the field is the row itself, and a power bit picks the column.
        if mcs >= len(BLOCK_BYTES):
            raise ImpossibleDci
        return Grant(blocks, 2, 8 * BLOCK_BYTES[mcs][1 + fields["power"] % 2], mcs, fields["rv"])
    size = block_size(mcs, len(blocks[0]), is_special) if mcs <= LAST_MCS else None
    harq = fields["rv"], fields["process"], fields["new_data"]
    return Grant(blocks, bits_per_symbol(mcs), size, mcs, *harq)


def _blocks_of_1a(fields: dict[str, int], n_prb: int, rnti: int) -> Allocation:
    where, second_gap = fields["where"], 0
    if not fields["distributed"]:
        return allocation.localized(allocation.range_of(n_prb, where))
    if allocation.is_wide(n_prb) and rnti == SI_RNTI:
        second_gap = fields["new_data"]
    elif allocation.is_wide(n_prb):
        second_gap, where = divmod(where, 1 << (allocation.range_bits(n_prb) - 1))
    return allocation.distributed(n_prb, bool(second_gap), allocation.range_of(n_prb, where))
