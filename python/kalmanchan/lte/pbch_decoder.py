"""The block that reads the MIB of every frame."""

import dataclasses
from collections import deque
from collections.abc import Sequence

import numpy as np
import pmt

from ..blocks.messages import to_pmt
from . import pbch
from .numerology import FRAME, SYMBOLS, middle
from .stream import SubframeBlock, symbol_item

MIB_PORT = "mib"


class pbch_decoder(SubframeBlock):
    """Inputs: the equalizer's symbols and variances. Publishes each MIB that passes its CRC on the
    port "mib". A frame that fails alone is combined with those before it.

    Optional output, a byte per frame: 1 if it decoded alone, 2 if by combining, 0 if it failed.
    """

    def __init__(self, n_prb: int) -> None:
        in_sig = [symbol_item(n_prb), symbol_item(n_prb, np.float32)]
        super().__init__(
            "lte_pbch_decoder", in_sig, [np.uint8], FRAME * SYMBOLS, 1, required_outputs=0
        )
        self.message_port_register_out(pmt.intern(MIB_PORT))
        self.frames = self.mibs_decoded = self.mibs_combined = 0
        self.mib: pbch.Mib | None = None
        self._recent: deque[np.ndarray] = deque(maxlen=pbch.PERIOD)

    def start_run(self) -> None:
        self._recent.clear()
        self._middle = self.cell.but(n_prb=6)

    def process_subframes(self, inputs: Sequence[np.ndarray], run_ends: bool) -> int:
        count = len(inputs[0]) // SYMBOLS
        for at in range(-self.subframe % FRAME * SYMBOLS, count * SYMBOLS, FRAME * SYMBOLS):
            symbols, variances = (middle(items[at : at + SYMBOLS], 6) for items in inputs)
            self.emit(np.array([self._read_frame(symbols, variances)]))
        return count

    def _read_frame(self, symbols: np.ndarray, variances: np.ndarray) -> int:
        self.frames += 1
        self._recent.append(pbch.soft_bits(symbols, variances, self._middle))
        alone = pbch.decode(self._recent[-1][None], self.cell)
        mib = alone or pbch.decode(np.array(self._recent), self.cell)
        if not mib:
            return 0
        self.mib = mib
        self.mibs_decoded += bool(alone)
        self.mibs_combined += not alone
        fields = {"cell_id": self.cell.cell_id, "ports": self.cell.ports, "combined": not alone}
        self.message_port_pub(pmt.intern(MIB_PORT), to_pmt(fields | dataclasses.asdict(mib)))
        return 1 if alone else 2
