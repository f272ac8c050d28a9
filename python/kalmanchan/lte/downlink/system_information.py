"""Collects a cell's system information, and adds up the repeats of what fails alone."""

from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ..numerology import FRAME
from . import rrc, shared_channel
from .carrier import Carrier, Subframe
from .dci import SI_RNTI, Grant
from .grants import Block, grants_in
from .transport_block import SoftBlock, Transmission, block_format, decode_block

VERSIONS = (0, 2, 3, 1)  # of redundancy, in the order of TS 36.321 clause 5.3.1
_SIB1, _SIB1_PERIOD = -1, 80  # its number among the messages, and subframes
_LONGEST_WINDOW = 40  # subframes
_SILENCE = 2 * _SIB1_PERIOD  # subframes without a grant, after which only SIB1 is looked for
_KEPT = 64  # transmissions that have failed


@dataclass(frozen=True, eq=False)
class _Failure:
    message: int | None  # None until SIB1 has given the windows
    size: int
    time: int
    soft: Transmission


def has_sib1(time: int) -> bool:
    return time % (2 * FRAME) == 5


class SystemInformation:
    """`sibs` has the latest of each kind, and `sib1` what names the cell."""

    def __init__(self, counts: Counter[str]) -> None:
        self._counts = counts
        self._failures: deque[_Failure] = deque(maxlen=_KEPT)
        self._since_grant = 0
        self.sibs: dict[str, rrc.Sib] = {}
        self.sib1: dict[str, Any] | None = None

    def read(self, carrier: Carrier, heard: Subframe) -> Iterator[Block]:
        """Those that pass."""
        self._since_grant += 1
        if self._since_grant > _SILENCE and not has_sib1(heard.time):
            return
        for dci, grant in grants_in(carrier, heard, SI_RNTI, ("1A", "1C"), self._counts):
            self._since_grant = 0
            points = shared_channel.points_of(carrier, heard, dci.control_symbols, grant)
            soft = shared_channel.transmission_of(
                carrier.cell, heard.number, SI_RNTI, grant, points
            )
            block = self._decode(grant, soft, heard.time)
            if not block:
                self._counts["si_failed"] += dci.is_sure
                continue
            self._counts["si_blocks"] += 1
            self._counts["si_combined"] += block.transmissions > 1
            where = SI_RNTI, heard.frame, heard.number, heard.index, grant.mcs
            yield Block(*where, block.bits, True, block.transmissions)

    def take(self, block: bytes) -> list[str]:
        """Parses a block, and names the SIBs in it that are new or have changed."""
        try:
            sibs = rrc.sibs_in(block)
        except rrc.DamagedSib:
            self._counts["si_damaged"] += 1
            return []
        changed = [name for name, sib in sibs.items() if sib != self.sibs.get(name)]
        self.sibs = self.sibs | sibs
        if "sib1" in sibs:
            self.sib1 = {"hex": block.hex(), **rrc.identity(sibs["sib1"])}
        return changed

    def _window(self, time: int) -> tuple[int | None, int | None, int]:
        """The message that is due, the redundancy version for format 1C, and the subframes for
        which it has been the same. What is not known is None."""
        if has_sib1(time):
            return _SIB1, VERSIONS[time // (2 * FRAME) % 4], time % _SIB1_PERIOD
        if "sib1" in self.sibs and (window := rrc.window_at(self.sibs["sib1"], time)):
            return window[0], VERSIONS[window[1] % 4], window[1]
        return None, None, _LONGEST_WINDOW

    def _decode(self, grant: Grant, soft: Transmission, time: int) -> SoftBlock | None:
        assert grant.size
        form, (message, usual_rv, age) = block_format(grant.size), self._window(time)
        rv = usual_rv if grant.rv is None else grant.rv
        soft = soft._replace(rv=rv or 0)
        same = [
            one
            for one in self._failures
            if one.size == grant.size and (one.message == message or None in (one.message, message))
        ]
        recent = [one for one in same if 0 < time - one.time <= age]
        # A message seldom changes, so those of earlier windows are worth a try too.
        attempts = [[soft._replace(rv=n)] for n in (VERSIONS if rv is None else [rv])]
        attempts += [[soft, *(one.soft for one in recent)]] * bool(recent)
        attempts += [[soft, *(one.soft for one in same)]] * (len(same) > len(recent))
        for transmissions in attempts:
            if (block := decode_block(form, *transmissions)).passed:
                for one in same:
                    self._failures.remove(one)
                return block
        if rv is not None:
            self._failures.append(_Failure(message, grant.size, time, soft))
        return None
