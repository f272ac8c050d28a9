"""What the transmitter sends when: the pattern of TS 36.101's reference channels (annex A.3).

One user has every resource block, except in subframe 5, which is left to the system information.
"""

from typing import NamedTuple

import numpy as np

from ... import checks
from ..cell import Cell
from ..numerology import FRAME
from . import allocation, control_region, dci, own_sibs
from .carrier import Carrier
from .control import Part
from .encoder import Assignment, control_layout, subframe_parts
from .shared_channel import places_of
from .system_information import VERSIONS, has_sib1
from .tables import BLOCK_BYTES
from .user import PROCESSES

CODINGS = ("none", "turbo")
USUAL_RNTI = 0x1234
USUAL_MCS = {"qpsk": 5, "16qam": 15, "64qam": 26}  # the rates 1/3, 1/2 and 3/4 at 50 PRB

_TDD = {"normal": (1, 7), "extended": (1, 6)}  # special subframes of 10 and of 9 symbols
_HIGHEST_RATE = 0.93  # TS 36.213 clause 7.1.7
_REFERENCE_RATES, _NEAR_RATE = (1 / 3, 1 / 2, 3 / 4), 0.025
_SI_SUBFRAME, _SI_BLOCKS = 5, range(6)


class Slot(NamedTuple):
    """The user's share of a subframe."""

    cfi: int
    mcs: int
    size: int


class Schedule:
    def __init__(self, cell: Cell, mcs: int, rnti: int = USUAL_RNTI) -> None:
        tdd = _TDD[cell.cyclic_prefix] if cell.duplex == "tdd" else None
        self.carrier, self.rnti = Carrier(cell, tdd=tdd), dci.check_rnti(rnti)
        self._usual_cfi = 2 if cell.n_prb > 25 else 3
        self._sibs = own_sibs.sib1(self.carrier), own_sibs.sib2(self.carrier)
        mcs = checks.integer("mcs", mcs, 0, dci.LAST_MCS)
        cfis = self._cfis(mcs)
        if not cfis:
            highest = max(n for n in range(mcs) if self._cfis(n))
            raise ValueError(f"mcs must be at most {highest} in this cell, for its blocks to fit")
        rate = self._rate(FRAME - 1, cfis[0], mcs)
        rate = next((usual for usual in _REFERENCE_RATES if abs(usual - rate) < _NEAR_RATE), rate)
        self.slots = {
            subframe: self._slot(subframe, cfis[0], mcs, rate)
            for subframe in range(FRAME)
            if subframe != _SI_SUBFRAME and self.carrier.downlink_symbols(subframe)
        }

    def bits(self, time: int) -> int:
        """The user's in a subframe."""
        slot = self.slots.get(time % FRAME)
        return slot.size if slot else 0

    def blocks_before(self, time: int) -> int:
        frames, subframe = divmod(time, FRAME)
        return frames * len(self.slots) + sum(number < subframe for number in self.slots)

    def payload(self, time: int) -> int:
        """The user's DCI, of format 1. Each block is sent once."""
        cell, (lap, process) = self.carrier.cell, divmod(self.blocks_before(time), PROCESSES)
        where, mcs = 2 ** allocation.bitmap_bits(cell.n_prb) - 1, self.slots[time % FRAME].mcs
        return dci.pack("1", cell, where=where, mcs=mcs, process=process, new_data=lap % 2)

    def parts(self, time: int, bits: np.ndarray) -> list[Part]:
        subframe = time % FRAME
        if subframe == _SI_SUBFRAME:
            return subframe_parts(self.carrier, subframe, self._usual_cfi, self._broadcast(time))
        if not (slot := self.slots.get(subframe)):
            return []
        span = control_region.own_space(self.rnti, subframe, self._cces(subframe, slot.cfi))[0]
        assignment = Assignment(self.rnti, "1", self.payload(time), span, bits)
        return subframe_parts(self.carrier, subframe, slot.cfi, [assignment])

    def _cces(self, subframe: int, cfi: int) -> int:
        return len(control_layout(self.carrier, subframe, cfi)[1]) // control_region.CCE_ELEMENTS

    def _cfis(self, mcs: int) -> list[int]:
        """The control region is shortened if a block needs the room."""
        cfis = range(self._usual_cfi, 0, -1)
        return [cfi for cfi in cfis if self._rate(FRAME - 1, cfi, mcs) <= _HIGHEST_RATE]

    def _size(self, subframe: int, mcs: int) -> int:
        return dci.block_size(mcs, self.carrier.cell.n_prb, self.carrier.is_special(subframe))

    def _rate(self, subframe: int, cfi: int, mcs: int) -> float:
        symbols = control_layout(self.carrier, subframe, cfi)[0]
        blocks = allocation.localized(range(self.carrier.cell.n_prb))
        elements = len(places_of(self.carrier, subframe, symbols, blocks))
        return (self._size(subframe, mcs) + 24) / (elements * dci.bits_per_symbol(mcs))

    def _slot(self, subframe: int, cfi: int, mcs: int, rate: float) -> Slot:
        """A subframe with fewer elements gets the MCS whose code rate is nearest the others'."""
        while not control_region.control_symbols(self.carrier, subframe, cfi):
            cfi -= 1
        if subframe == 0 or self.carrier.is_special(subframe):
            rates = {n: self._rate(subframe, cfi, n) for n in range(mcs + 1)}
            mcs = min(
                rates,
                key=lambda n: (
                    rates[n] > _HIGHEST_RATE,
                    -dci.bits_per_symbol(n),
                    abs(rates[n] - rate),
                ),
            )
        return Slot(cfi, mcs, self._size(subframe, mcs))

    def _broadcast(self, time: int) -> list[Assignment]:
        frame, cell = time // FRAME, self.carrier.cell
        if has_sib1(time):
            message, rv = self._sibs[0], VERSIONS[frame // 2 % 4]
        elif frame % own_sibs.SIB2_PERIOD == 1:
            message, rv = self._sibs[1], 0
        else:
            return []
        row = next(n for n, sizes in enumerate(BLOCK_BYTES) if sizes[2] >= len(message))
        bits = np.unpackbits(np.frombuffer(message.ljust(BLOCK_BYTES[row][2], b"\0"), np.uint8))
        where = allocation.range_value(cell.n_prb, _SI_BLOCKS)
        payload = dci.pack("1A", cell, downlink=1, where=where, mcs=row, rv=rv, power=1)
        span = control_region.common_space(self._cces(_SI_SUBFRAME, self._usual_cfi))[0]
        return [Assignment(dci.SI_RNTI, "1A", payload, span, bits)]


def chosen_schedule(
    cell: Cell, coding: str, modulation: str, mcs: int | None, rnti: int | None
) -> Schedule | None:
    """None for the uncoded payload."""
    if checks.one_of("coding", coding, CODINGS) == "none":
        if mcs is not None or rnti is not None:
            raise ValueError(f"{'rnti' if mcs is None else 'mcs'} needs coding turbo")
        return None
    usual = USUAL_MCS[checks.one_of("modulation", modulation, USUAL_MCS)]
    return Schedule(cell, usual if mcs is None else mcs, USUAL_RNTI if rnti is None else rnti)
