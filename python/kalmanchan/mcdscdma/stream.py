"""What the blocks of this air interface share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import checks
from ..blocks.batch import BatchBlock

MAX_CARRIERS = 16
BATCH = 256  # symbols: 71 ms at the paper's rate
_BUFFER_ITEMS = 1 << 16


def checked_carriers(carriers: int) -> int:
    return checks.integer("carriers", carriers, 1, MAX_CARRIERS)


class SymbolBlock(BatchBlock):
    """Works on BATCH symbols at a time for a short delay, but on many batches in a call when they
    are there. `input_items` and `output_items` are the items per symbol.

    It only sizes the batches. It is no `GroupBlock`, since most of these blocks hold symbols back,
    or drop the training, and so have no fixed output for a group.
    """

    def __init__(
        self,
        name: str,
        in_sig: Sequence[Any],
        out_sig: Sequence[Any],
        input_items: int = 1,
        output_items: int = 1,
        **settings: Any,
    ) -> None:
        batches = int(np.clip(_BUFFER_ITEMS // (BATCH * max(input_items, output_items)), 1, 16))
        symbols = batches * BATCH
        super().__init__(
            name, in_sig, out_sig, symbols * input_items, symbols * output_items, **settings
        )
        self._longest_batch, self.batch = self.batch, BATCH * input_items

    def ignore_delay(self) -> None:
        """Takes longer batches, which cost less. Not for blocks that learn between batches."""
        self.batch = self._longest_batch
