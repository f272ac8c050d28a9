"""Reads the MIB of every frame, for a block that is given the equalizer's outputs."""

import math
from collections.abc import Sequence

import numpy as np
import pmt

from ..blocks.messages import to_pmt
from . import pbch
from .cell import Cell
from .numerology import FRAME, middle
from .stream import SubframeBlock

MIB_PORT = "mib"
_MIB_PORT = pmt.intern(MIB_PORT)


class MibTally:
    """Its counts and `error_db` are those of `pbch_decoder`."""

    def __init__(self) -> None:
        self.frames = self.mibs_decoded = self.mibs_combined = 0
        self.mib: pbch.Mib | None = None
        self._weight, self._match, self._energy = 0, 0.0, 0.0

    def start_run(self, cell: Cell) -> None:
        self._reader, self._middle = pbch.MibReader(cell), cell.but(n_prb=6)
        self._expected: pbch.Mib | None = None

    def read(self, block: SubframeBlock, inputs: Sequence[np.ndarray]) -> list[int]:
        """Of the block's next subframes. For each frame: 1 if it decoded alone, 2 if by combining,
        0 if it failed. The MIBs are published on the block's MIB_PORT."""
        step, outcomes = block.cell.symbols, []
        for at in range(-block.subframe % FRAME * step, len(inputs[0]), FRAME * step):
            symbols, variances = (middle(items[at : at + step], 6) for items in inputs)
            outcomes.append(self._read_frame(block, symbols, variances))
            if self._expected:
                self._measure_error(self._expected, symbols, variances)
                self._expected = self._expected.next()
        return outcomes

    @property
    def error_db(self) -> float | None:
        if not self._match > 0:
            return None
        return 10 * math.log10(max(self._energy * self._weight / self._match**2 - 1, 1e-12))

    def _measure_error(self, mib: pbch.Mib, symbols: np.ndarray, variances: np.ndarray) -> None:
        carried = pbch.places(self._middle)
        seen = symbols[carried].astype(complex)
        weights = 1 / np.maximum(variances[carried], 1e-12, dtype=float)
        if not (0 < (total := float(weights.sum())) < math.inf and np.isfinite(seen).all()):
            return
        parts, weighted = seen.view(float), (weights * seen).view(float)
        self._weight += 1
        self._match += float(weighted @ pbch.sent_signs(mib, self._middle)) / total / math.sqrt(2)
        self._energy += float(weighted @ parts) / total

    def _read_frame(self, block: SubframeBlock, symbols: np.ndarray, variances: np.ndarray) -> int:
        self.frames += 1
        mib, alone = self._reader.read(symbols, variances)
        if not mib:
            return 0
        self.mib = self._expected = mib
        self.mibs_decoded += alone
        self.mibs_combined += not alone
        if not pmt.is_null(block.message_subscribers(_MIB_PORT)):
            cell = block.cell
            fields = {"cell_id": cell.cell_id, "ports": cell.ports, "combined": not alone}
            block.message_port_pub(_MIB_PORT, to_pmt(fields | vars(mib)))
        return 1 if alone else 2
