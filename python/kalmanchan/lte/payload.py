"""The payload: uncoded, scrambled QAM on every resource element that is not otherwise taken."""

import functools
from typing import Any

import numpy as np

from .. import _native, checks
from ..blocks.learners import NativeBatchBlock
from .cell import Cell, Role
from .numerology import BITS_PER_SYMBOL, FRAME, stream_width


class PayloadLayout:
    """By subframe number: where the payload lies, and the bits that scramble it."""

    def __init__(self, cell: Cell, modulation: str) -> None:
        self.bits_per_symbol = bits_per_symbol(modulation)
        self.masks = (cell.roles() == Role.PAYLOAD) & cell.is_downlink(np.arange(FRAME))[
            :, None, None
        ]
        # Seeded as in TS 36.211 clause 6.3.1, for user 0. It keeps the peaks of regular data low.
        self.scrambling = [
            _native.lte.gold_sequence(
                subframe << 9 | cell.cell_id, int(mask.sum()) * self.bits_per_symbol
            )
            for subframe, mask in enumerate(self.masks)
        ]

    def bits(self, subframe: int) -> int:
        return len(self.scrambling[subframe % FRAME])

    def parts(self, subframe: int, bits: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """Where in the flat subframe the symbols go, and the symbols."""
        symbols = _native.qam_map(bits ^ self.scrambling[subframe % FRAME], self.bits_per_symbol)
        return [(self.masks[subframe % FRAME].ravel(), symbols)]


payload_layout = functools.lru_cache(maxsize=8)(PayloadLayout)


def bits_per_symbol(modulation: str) -> int:
    return BITS_PER_SYMBOL[checks.one_of("modulation", modulation, BITS_PER_SYMBOL)]


class payload_demapper(NativeBatchBlock, _native.lte.payload_demapper):
    """Undoes the transmitter's payload mapping. Input: the equalizer's symbols.

    Outputs: hard bits, one per byte; optionally the payload's symbols, for a constellation plot.
    """

    def __init__(self, n_prb: int, modulation: str = "qpsk") -> None:
        super().__init__(stream_width(n_prb) // 12, bits_per_symbol(modulation))
        self.subframes = self._batch
        self.status: dict[str, Any] = {}
