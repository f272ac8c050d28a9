"""The payload: uncoded, scrambled QAM on every resource element that is not otherwise taken."""

import functools
from collections.abc import Sequence

import numpy as np

from .. import _native, checks
from .cell import Cell, Role
from .numerology import BITS_PER_SYMBOL, FRAME, SYMBOLS, middle, stream_width
from .stream import SubframeBlock, symbol_item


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


class payload_demapper(SubframeBlock):
    """Undoes the transmitter's payload mapping. Input: the equalizer's symbols.

    Outputs: hard bits, one per byte; optionally the payload's symbols, for a constellation plot.
    """

    _BATCH = 5

    def __init__(self, n_prb: int, modulation: str = "qpsk") -> None:
        elements = self._BATCH * SYMBOLS * stream_width(n_prb)
        super().__init__(
            "lte_payload_demapper",
            [symbol_item(n_prb)],
            [np.uint8, np.complex64],
            self._BATCH,
            elements * bits_per_symbol(modulation),
            required_outputs=1,
        )
        self._modulation = modulation

    def process_subframes(self, inputs: Sequence[np.ndarray], run_ends: bool) -> int:
        layout = payload_layout(self.cell, self._modulation)
        grid = middle(inputs[0], self.cell.n_prb).reshape(-1, *layout.masks.shape[1:])
        for index, elements in enumerate(grid):
            subframe = (self.subframe + index) % FRAME
            symbols = elements[layout.masks[subframe]]
            bits = _native.qam_slice(symbols, layout.bits_per_symbol)
            self.emit(bits ^ layout.scrambling[subframe], symbols)
        return len(grid)
