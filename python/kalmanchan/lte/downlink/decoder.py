"""The block that decodes a standard downlink: its system information, and one user's blocks."""

import dataclasses
from collections import Counter, deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt

from ... import checks
from ...blocks.messages import to_pmt
from .. import pbch
from ..mib_tally import MIB_PORT, MibTally
from ..numerology import FRAME, FRAME_NUMBERS, middle
from . import rrc
from .carrier import Carrier, Subframe
from .dci import check_rnti
from .grants import Block
from .subframes import SubframeReader
from .system_information import SystemInformation
from .user import SOFT_BITS, USUAL_CATEGORY, User

BLOCKS_PORT, SIBS_PORT = "blocks", "sibs"
_FAILED_TAG = "crc_failed"
_SI_COUNTS = ("si_blocks", "si_combined", "si_failed", "si_damaged", "impossible_dcis")
_USER_COUNTS = ("user_blocks", "repeated_blocks", "failed_transmissions", "spatial_grants")
# Subframes that wait for a MIB, or in TDD for SIB1: two of its periods.
_PATIENCE = 160
_FRAMES_BETWEEN_MIBS = 16  # once two have agreed


class downlink_decoder(SubframeReader):
    """Decodes the control channels and the PDSCH, on one port or with transmit diversity.
    Inputs: the equalizer's symbols and variances, for the cell's whole bandwidth.

    rnti: the one user whose blocks are decoded besides the system information, or None.
    ue_category: 1 to 5, whose soft buffer the transmitter allows for.

    The port "blocks" has a PDU for every transport block that passes its CRC, and "sibs" has each
    SIB when it is new or has changed. Optional output: the user's blocks, a bit per byte. One whose
    first transmission fails is there too, with the tag "crc_failed". `status` has the counts.
    """

    def __init__(
        self, n_prb: int, rnti: int | None = None, *, ue_category: int = USUAL_CATEGORY
    ) -> None:
        self._rnti = None if rnti is None else check_rnti(rnti)
        self._category = int(checks.one_of("ue_category", ue_category, SOFT_BITS))
        super().__init__("lte_downlink_decoder", n_prb, 1, required_outputs=0)
        for port in (BLOCKS_PORT, SIBS_PORT):
            self.message_port_register_out(pmt.intern(port))
        self.listeners: list[Callable[[Block], None]] = []
        self._on_sib1: Callable[[dict[str, Any]], None] = lambda identity: None
        self._counts: Counter[str] = Counter()
        self._system, self._cell_id = SystemInformation(self._counts), -1
        self._warnings: set[str] = set()
        self._is_too_narrow = False
        self._user: User | None = None
        self._tally: MibTally | None = None
        self.begin_stream()
        self._renew_status()

    def _tally_mibs(self) -> MibTally:
        """Makes it do the work of a `pbch_decoder` too, which costs far less than another thread
        that waits for the interpreter."""
        self.message_port_register_out(pmt.intern(MIB_PORT))
        self._tally = MibTally()
        return self._tally

    def begin_stream(self) -> None:
        super().begin_stream()
        self._without_mib: deque[Subframe] = deque(maxlen=_PATIENCE)
        self._for_user: deque[Subframe] = deque()
        self._not_given: list[Block] = []  # system information, which waits for the user's blocks

    def start_run(self) -> None:
        self._read_user_subframes()
        super().start_run()
        if self._tally:
            self._tally.start_run(self.cell)
        self._without_mib.clear()
        self._mibs = pbch.MibReader(self.cell)
        # The MIB that holds and the last one read, with the frame in which the run began.
        self._mib: pbch.Mib | None = None
        self._last_mib: pbch.Mib | None = None
        self._mibs_agree = False
        if self.cell.cell_id != self._cell_id:
            self._system, self._cell_id = SystemInformation(self._counts), self.cell.cell_id
        if self._rnti:
            self._user = User(self._rnti, self._category, self.cell.ports, self._counts)

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        self._gives_pdus = not pmt.is_null(self.message_subscribers(pmt.intern(BLOCKS_PORT)))
        used = super().process(inputs, last)
        if last and not used:
            self._read_user_subframes()
        self._renew_status()
        return used

    def process_subframes(self, inputs: Sequence[np.ndarray], run_ends: bool) -> int:
        if self._tally:
            self._tally.read(self, inputs)
        for heard in self.each_subframe(inputs):
            self._without_mib.append(heard)
            if heard.number == 0:
                self._read_mib(heard)
            while self._mib and self._without_mib:
                self._read(self._without_mib.popleft(), self._mib)
        if self._mib:
            self._read_user_subframes(_PATIENCE if self._carrier.awaits_sib1 else 0)
        for heard in (*self._without_mib, *self._for_user):
            heard.keep()
        return len(inputs[0]) // self.cell.symbols

    def _read_mib(self, heard: Subframe) -> None:
        """The first one holds, until two in a row say otherwise."""
        if self._mibs_agree and heard.frame % _FRAMES_BETWEEN_MIBS:
            return
        symbols, variances = (
            middle(flat.reshape(self.cell.symbols, -1), 6)
            for flat in (heard.symbols, heard.variances)
        )
        mib, _ = self._mibs.read(symbols, variances, follows=not self._mibs_agree)
        if not mib:
            return
        mib = dataclasses.replace(
            mib, frame_number=(mib.frame_number - heard.frame) % FRAME_NUMBERS
        )
        self._mibs_agree, self._last_mib = mib == self._last_mib, mib
        if self._mibs_agree or not self._mib:
            self._mib, self._is_too_narrow = mib, mib.n_prb > self.cell.n_prb
            self._renew_carrier(mib)

    def _renew_carrier(self, mib: pbch.Mib) -> None:
        sib1 = self._system.sibs.get("sib1")
        tdd = rrc.tdd_configuration(sib1) if sib1 and self.cell.duplex == "tdd" else None
        self._carrier = Carrier(self.cell, mib.phich_extended, mib.phich_resource, tdd)

    def _read(self, heard: Subframe, mib: pbch.Mib) -> None:
        heard.time += FRAME * mib.frame_number
        sib2 = self._system.sibs.get("sib2")
        if mib.n_prb != self.cell.n_prb or (
            sib2 and rrc.is_multicast(sib2, self.cell.duplex, heard.frame, heard.number)
        ):
            return
        for block in self._system.read(self._carrier, heard):
            self._not_given.append(block)
            self._parse(block)
            self._renew_carrier(mib)
        if self._user:
            self._for_user.append(heard)

    def _parse(self, block: Block) -> None:
        try:
            rrc.message_type()
        except ValueError as missing:
            self._warn(str(missing))
            return
        for name in self._system.take(block.data):
            fields = {"cell_id": self._cell_id, "sfn": block.sfn, name: self._system.sibs[name]}
            if name == "sib1":
                fields |= (identity := rrc.identity(self._system.sibs[name]))
                self._on_sib1(identity)
            self.message_port_pub(pmt.intern(SIBS_PORT), to_pmt(fields))

    def _read_user_subframes(self, kept: int = 0) -> None:
        """And gives out the blocks of all that has been read, in the order of their subframes."""
        waiting, sib2 = self._for_user, self._system.sibs.get("sib2")
        subframes = [waiting.popleft() for _ in range(len(waiting) - kept)]
        if self._user and subframes:
            user, carrier, p_b = self._user, self._carrier, rrc.p_b(sib2) if sib2 else None
            granted = [one for heard in subframes for one in user.grants(carrier, heard, p_b)]
            for block in user.decode(carrier, granted):
                self._not_given += [block] * block.passed
                self._emit_bits(block)
        self._not_given.sort(key=lambda block: block.index)
        while self._not_given and not (waiting and waiting[0].index <= self._not_given[0].index):
            self._give(self._not_given.pop(0))

    def _emit_bits(self, block: Block) -> None:
        if not block.passed and block.transmissions == 1:
            self.tag(_FAILED_TAG, True)
        elif block.is_repeat or not block.passed:
            return
        self.emit(block.bits)

    def _give(self, block: Block) -> None:
        for listener in self.listeners:
            listener(block)
        if self._gives_pdus:
            named = ("rnti", "sfn", "subframe", "mcs", "transmissions", "is_repeat")
            fields = {"cell_id": self._cell_id} | {name: getattr(block, name) for name in named}
            pdu = pmt.cons(to_pmt(fields), to_pmt(block.data))
            self.message_port_pub(pmt.intern(BLOCKS_PORT), pdu)

    def _warn(self, text: str) -> None:
        if text not in self._warnings:
            self._warnings.add(text)
            self.logger.warn(text)

    def _renew_status(self) -> None:
        if self._is_too_narrow:
            self._warn("the cell is wider than n_prb, so nothing but its MIB can be decoded")
        if self._counts["spatial_grants"]:
            self._warn("the user has grants for spatial multiplexing, which are not decoded")
        status: dict[str, Any] = {
            name: self._counts[name] for name in _SI_COUNTS + (_USER_COUNTS if self._rnti else ())
        }
        found = {"sib1": self._system.sib1, "sibs": self._system.sibs}
        self.status = status | found | {"too_narrow": self._is_too_narrow}
