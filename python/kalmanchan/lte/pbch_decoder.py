"""The block that reads the MIB of every frame."""

from collections.abc import Sequence

import numpy as np
import pmt

from . import pbch
from .mib_tally import MIB_PORT, MibTally
from .numerology import FRAME
from .stream import SubframeBlock, symbol_item


class pbch_decoder(SubframeBlock):
    """Inputs: the equalizer's symbols and variances. Publishes each MIB that passes its CRC on the
    port "mib". A frame that fails alone is combined with those before it.

    Optional output, a byte per frame: 1 if it decoded alone, 2 if by combining, 0 if it failed.
    """

    def __init__(self, n_prb: int) -> None:
        in_sig = [symbol_item(n_prb), symbol_item(n_prb, np.float32)]
        super().__init__("lte_pbch_decoder", in_sig, [np.uint8], FRAME, 1, required_outputs=0)
        self.message_port_register_out(pmt.intern(MIB_PORT))
        self._tally = MibTally()

    def start_run(self) -> None:
        self._tally.start_run(self.cell)

    def process_subframes(self, inputs: Sequence[np.ndarray], run_ends: bool) -> int:
        self.emit(np.array(self._tally.read(self, inputs), np.uint8))
        return len(inputs[0]) // self.cell.symbols

    @property
    def frames(self) -> int:
        return self._tally.frames

    @property
    def mibs_decoded(self) -> int:
        return self._tally.mibs_decoded

    @property
    def mibs_combined(self) -> int:
        return self._tally.mibs_combined

    @property
    def mib(self) -> pbch.Mib | None:
        return self._tally.mib

    @property
    def error_db(self) -> float | None:
        """The error on the PBCH's symbols, against those that the MIB gives when it is encoded
        again, over every frame from the first MIB on. Elements count by their inverse variance,
        and a common gain is fitted first, so that neither fades nor a biased estimate decide it."""
        return self._tally.error_db
