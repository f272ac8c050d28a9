"""The base of the Python blocks that read a stream of LTE subframes."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import checks
from ..blocks.batch import BatchBlock
from ..blocks.messages import from_dictionary
from ..blocks.python_block import vector
from .cell import PORT_COUNTS, Cell
from .numerology import FRAME, SYMBOLS, stream_width

CELL_TAG = "lte_cell"


def cell_tag(cell: Cell, subframe: int = 0) -> dict[str, Any]:
    return {**dataclasses.asdict(cell), "subframe": subframe}


def symbol_item(n_prb: int, dtype: Any = np.complex64) -> Any:
    return vector(dtype, stream_width(n_prb))


def estimator_items(n_prb: int, ports: int) -> list[Any]:
    """What every channel estimator gives: the symbols, the channel, and the variance."""
    channel_len = int(checks.one_of("ports", ports, PORT_COUNTS)) * stream_width(n_prb)
    return [symbol_item(n_prb), vector(np.complex64, channel_len), np.dtype(np.float32)]


class SubframeBlock(BatchBlock):
    """Hands `process_subframes` whole subframes that all belong to one unbroken run."""

    cell: Cell
    subframe: int  # the number in its frame of the next subframe

    def start_run(self) -> None:
        """Called when `self.cell` has been set by a tag."""

    def process_subframes(self, inputs: Sequence[np.ndarray], run_ends: bool) -> int:
        """Returns how many subframes it is done with: at least one."""
        raise NotImplementedError

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        count = len(inputs[0]) // SYMBOLS * SYMBOLS
        if not count:
            return 0
        run_ends = last
        for index, tag in self.input_tags(count, CELL_TAG):
            if index >= SYMBOLS:
                count, run_ends = index // SYMBOLS * SYMBOLS, True
                break
            fields = from_dictionary(tag.value)
            self.subframe = fields.pop("subframe")
            self.cell = Cell(**fields)
            self.start_run()
        if "cell" not in vars(self):
            raise ValueError(
                f"the stream has no {CELL_TAG} tag; "
                "it must come from the LTE synchronizer or demodulator"
            )
        done = self.process_subframes([items[:count] for items in inputs], run_ends)
        self.subframe = (self.subframe + done) % FRAME
        return done * SYMBOLS
