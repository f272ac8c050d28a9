"""One user's transport blocks, with HARQ (TS 36.321 clause 5.3.2.2)."""

import copy
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from . import shared_channel
from .carrier import Carrier, Subframe
from .dci import Grant
from .grants import SPATIAL_FORMATS, Block, grants_in
from .power import PowerRatio
from .transport_block import (
    BlockFormat,
    SoftBlock,
    Transmission,
    block_format,
    decode_block,
    decode_blocks,
)

# TS 36.306 table 4.1-1. From category 4 up, every block of one layer is kept whole.
SOFT_BITS = {1: 250_368, 2: 1_237_248, 3: 1_237_248, 4: 1_827_072, 5: 3_667_200}
USUAL_CATEGORY = 4
PROCESSES = 8
_TDD_PROCESSES = (4, 7, 10, 9, 12, 15, 6)  # TS 36.213 table 7-1
_STALE = 200  # subframes, after which a process holds another block whatever its bit says
_MATCH = 6.0  # deviations of chance, by which soft bits must agree with a block to be its repeat


def format_for(size: int, carrier: Carrier, category: int) -> BlockFormat:
    processes = min(_TDD_PROCESSES[carrier.tdd[0]], PROCESSES) if carrier.tdd else PROCESSES
    return block_format(size, SOFT_BITS[category] // processes)


class Granted(NamedTuple):
    """A grant that was heard, with its soft bits."""

    heard: Subframe
    grant: Grant
    soft: Transmission
    is_sure: bool  # its DCI; one that may be chance leaves no trace unless its block passes


class _Process(NamedTuple):
    block: SoftBlock
    new_data: int
    time: int


class User:
    def __init__(self, rnti: int, category: int, ports: int, counts: Counter[str]) -> None:
        self._rnti, self._category, self._counts = rnti, category, counts
        self._forms: tuple[str, ...] = ("1", "1A", *(SPATIAL_FORMATS if ports > 1 else ()))
        self._power = PowerRatio(ports)
        self._processes: dict[int, _Process] = {}

    def grants(self, carrier: Carrier, heard: Subframe, p_b: int | None) -> Iterator[Granted]:
        cell, rnti = carrier.cell, self._rnti
        for dci, grant in grants_in(carrier, heard, rnti, self._forms, self._counts):
            points = shared_channel.points_of(carrier, heard, dci.control_symbols, grant)
            if grant.bits_per_symbol > 2:
                power = self._power if dci.is_sure else copy.copy(self._power)
                points = power.removed_from(points, grant.bits_per_symbol, p_b)
            soft = shared_channel.transmission_of(cell, heard.number, rnti, grant, points)
            yield Granted(heard, grant, soft, dci.is_sure)

    def decode(self, carrier: Carrier, granted: Sequence[Granted]) -> Iterator[Block]:
        """Most are first transmissions, which depend on no others and so are decoded together."""
        firsts = {
            n: (format_for(one.grant.size, carrier, self._category), [one.soft])
            for n, one in enumerate(granted)
            if one.grant.size and one.grant.rv == 0
        }
        alone = dict(zip(firsts, decode_blocks([*firsts.values()]), strict=True))
        for n, one in enumerate(granted):
            if block := self._combined(carrier, one, alone.get(n)):
                yield block

    def _combined(
        self, carrier: Carrier, granted: Granted, alone: SoftBlock | None
    ) -> Block | None:
        heard, grant, soft, is_sure = granted
        if earlier := self._earlier(grant, heard.time):
            block = _again(earlier, soft, alone)
        elif grant.size:
            block = alone or decode_block(format_for(grant.size, carrier, self._category), soft)
        else:
            self._counts["failed_transmissions"] += is_sure
            return None
        if not (block.passed or is_sure):
            return None
        self._processes[grant.process] = _Process(block, grant.new_data, heard.time)
        if not block.passed:
            self._power.doubt()
        is_repeat = bool(
            earlier and earlier.passed and block.passed and np.array_equal(block.bits, earlier.bits)
        )
        outcome = "repeated_blocks" if is_repeat else "user_blocks"
        self._counts[outcome if block.passed else "failed_transmissions"] += 1
        where = self._rnti, heard.frame, heard.number, heard.index, grant.mcs
        return Block(*where, block.bits, block.passed, block.transmissions, is_repeat)

    def _earlier(self, grant: Grant, time: int) -> SoftBlock | None:
        held = self._processes.get(grant.process)
        if not held or held.new_data != grant.new_data or time - held.time > _STALE:
            return None
        return held.block if grant.size in (None, held.block.form.size) else None


def _again(earlier: SoftBlock, soft: Transmission, alone: SoftBlock | None) -> SoftBlock:
    """After missed DCIs, or from a sender that never toggles its bit, it may be another block."""
    if alone and alone.passed:
        return alone
    if earlier.passed and not _agrees(earlier, soft):
        return alone or decode_block(earlier.form, soft)
    return earlier.plus(soft)


def _agrees(block: SoftBlock, soft: Transmission) -> bool:
    sent = block.form.code.encode(block.bits, len(soft.ratios), soft.unit, soft.rv)
    signs = np.sign(soft.ratios)
    return bool(signs @ (1.0 - 2.0 * sent) > _MATCH * np.linalg.norm(signs))
