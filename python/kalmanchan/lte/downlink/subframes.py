"""The base of the blocks that read the equalizer's subframes one by one."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..numerology import FRAME, middle
from ..stream import SubframeBlock, symbol_item
from .carrier import Subframe
from .tables import BLOCK_BYTES

_SWAPPED_TAG = "lte_swapped_pairs"


class SubframeReader(SubframeBlock):
    """Inputs: the equalizer's symbols and variances. Outputs: so many streams of bits."""

    def __init__(self, name: str, n_prb: int, outputs: int, **settings: Any) -> None:
        items = [symbol_item(n_prb), symbol_item(n_prb, np.float32)]
        most_bits = FRAME * 8 * BLOCK_BYTES[-1][int(n_prb) - 1]
        super().__init__(name, items, [np.uint8] * outputs, FRAME, most_bits, **settings)

    def begin_stream(self) -> None:
        self._index, self._time = 0, getattr(self, "subframe", 0)

    def start_run(self) -> None:
        self._time = self.subframe

    def each_subframe(self, inputs: Sequence[np.ndarray]) -> Iterator[Subframe]:
        """Their time is counted as if the run began in frame 0."""
        cell, swapped = self.cell, {}
        if cell.ports == 4:
            tags = self.input_tags(len(inputs[0]), _SWAPPED_TAG)
            swapped = {item // cell.symbols: tag.value for item, tag in tags}
        shape = -1, cell.symbols * 12 * cell.n_prb
        rows = zip(*(middle(items, cell.n_prb).reshape(shape) for items in inputs), strict=True)
        for n, (symbols, variances) in enumerate(rows):
            yield Subframe(symbols, variances, swapped.get(n), self._index, self._time)
            self._index += 1
            self._time += 1
