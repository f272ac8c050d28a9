"""The payload of `kalmanchan sim lte --coding turbo`, and its scoring.

HARQ needs a loop from the receiver to the transmitter, which a flowgraph cannot have, and each
receiver would ask for other blocks. So the transmitter sends a new block in every subframe. Where a
receiver is owed a retransmission, the signs of its soft bits are turned wherever the two codewords
differ. That is what it would have heard under another scrambling sequence.
"""

import dataclasses
import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ...blocks.arrays import ChunkSource
from ...catalog.records import Result
from ..downlink.carrier import Subframe
from ..downlink.dci import grant_of
from ..downlink.grants import Block
from ..downlink.schedule import Schedule
from ..downlink.subframes import SubframeReader
from ..downlink.transport_block import Transmission
from ..downlink.user import PROCESSES, USUAL_CATEGORY, User, format_for

# The redundancy versions of TS 36.101 table 8.2.1-1, for up to 16-QAM and for 64-QAM.
_VERSIONS = (0, 1, 2, 3), (0, 0, 1, 2)


def _payload(schedule: Schedule, time: int) -> np.ndarray:
    return np.unpackbits(
        np.frombuffer(np.random.default_rng(time).bytes(schedule.bits(time) // 8), np.uint8)
    )


class block_source(ChunkSource):
    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        super().__init__("lte_block_source", np.uint8)

    def chunks(self) -> Iterator[np.ndarray]:
        return (_payload(self._schedule, time) for time in itertools.count())


@dataclasses.dataclass
class _Pending:
    """A block that the transmitter has not had acknowledged."""

    bits: np.ndarray
    guess: np.ndarray  # the receiver's
    new_data: int
    sent: int = 0


class block_scorer(SubframeReader):
    """Decodes as `downlink_decoder` does, but is told the MIB. A missed DCI loses its transmission.
    Outputs: each block as it was last decoded, and as it was sent."""

    def __init__(self, schedule: Schedule, harq: bool, scored: range) -> None:
        cell = schedule.carrier.cell
        super().__init__("lte_block_scorer", cell.n_prb, 2)
        self._schedule, self._scored = schedule, scored
        self._most = len(_VERSIONS[0]) if harq else 1
        self._user = User(schedule.rnti, USUAL_CATEGORY, cell.ports, Counter())
        self._pending: dict[int, _Pending] = {}
        self._new_data = [0] * PROCESSES
        self._counts: Counter[str] = Counter()

    def process_subframes(self, inputs: Sequence[np.ndarray], run_ends: bool) -> int:
        for heard in self.each_subframe(inputs):
            if self._schedule.bits(heard.time):
                self._score(heard)
        return len(inputs[0]) // self.cell.symbols

    def result(self) -> Result:
        counts = self._counts
        return {
            **{key: counts[key] for key in ("blocks", "block_errors", "transmissions")},
            "bler": counts["block_errors"] / counts["blocks"] if counts["blocks"] else math.nan,
            "throughput": counts["delivered"] / counts["offered"]
            if counts["offered"]
            else math.nan,
        }

    def _score(self, heard: Subframe) -> None:
        process = self._schedule.blocks_before(heard.time) % PROCESSES
        fresh = _payload(self._schedule, heard.time)
        if process not in self._pending:
            self._new_data[process] ^= 1
            self._pending[process] = _Pending(fresh, np.zeros_like(fresh), self._new_data[process])
        pending = self._pending[process]
        block = self._receive(heard, process, pending, fresh)
        pending.guess = block.bits if block else pending.guess
        pending.sent += 1
        if has_ended := (block and block.passed) or pending.sent == self._most:
            del self._pending[process]
        if heard.time not in self._scored:
            return
        self._counts.update(transmissions=1, offered=len(pending.bits))
        if has_ended:
            is_right = bool(block and block.passed and np.array_equal(block.bits, pending.bits))
            self._counts.update(
                blocks=1, block_errors=int(not is_right), delivered=is_right * len(pending.bits)
            )
            self.emit(pending.guess, pending.bits)

    def _receive(
        self, heard: Subframe, process: int, pending: _Pending, fresh: np.ndarray
    ) -> Block | None:
        carrier = self._schedule.carrier
        sent = grant_of(
            "1", self._schedule.payload(heard.time), carrier.cell, self._schedule.rnti, False
        )
        for granted in self._user.grants(carrier, heard, None):
            grant, soft = granted.grant, granted.soft
            if grant != sent:
                continue
            rv = _VERSIONS[grant.bits_per_symbol == 6][pending.sent]
            if pending.sent:
                differ = self._codeword(fresh, soft, 0) ^ self._codeword(pending.bits, soft, rv)
                soft = Transmission(np.where(differ, -soft.ratios, soft.ratios), soft.unit, rv)
            grant = dataclasses.replace(
                grant, size=len(pending.bits), rv=rv, process=process, new_data=pending.new_data
            )
            return next(
                self._user.decode(carrier, [granted._replace(grant=grant, soft=soft)]), None
            )
        return None

    def _codeword(self, bits: np.ndarray, like: Transmission, rv: int) -> np.ndarray:
        form = format_for(len(bits), self._schedule.carrier, USUAL_CATEGORY)
        return form.code.encode(bits, len(like.ratios), like.unit, rv)
