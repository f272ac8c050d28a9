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
from .meter import PowerListener
from .numerology import FRAME, SUBFRAME_S, SYMBOLS, middle, stream_width
from .pilot_power import pilot_sums

CELL_TAG = "lte_cell"
MAX_ANTENNAS = 8


def cell_tag(
    cell: Cell, subframe: int = 0, window_lead: float = 0.0, time_s: float = 0.0
) -> dict[str, Any]:
    """window_lead: of the FFT window's centre before the symbol's, in FFT lengths.
    time_s: where the run starts in the samples."""
    run = {"subframe": subframe, "window_lead": float(window_lead), "time_s": float(time_s)}
    return dataclasses.asdict(cell) | run


def tagged_cell(tag_value: Any) -> tuple[Cell, int]:
    """The cell and the subframe's number."""
    fields = from_dictionary(tag_value)
    cell = Cell(**{field.name: fields[field.name] for field in dataclasses.fields(Cell)})
    return cell, fields["subframe"]


def antenna_count(rx_antennas: int) -> int:
    return checks.integer("rx_antennas", rx_antennas, 1, MAX_ANTENNAS)


def symbol_item(n_prb: int, dtype: Any = np.complex64) -> Any:
    return vector(dtype, stream_width(n_prb))


def estimator_items(n_prb: int, ports: int) -> list[Any]:
    """What every channel estimator gives: the symbols, the channel, and the variance."""
    channel_len = int(checks.one_of("ports", ports, PORT_COUNTS)) * stream_width(n_prb)
    return [symbol_item(n_prb), vector(np.complex64, channel_len), np.dtype(np.float32)]


class SubframeBlock(BatchBlock):
    """Hands `process_subframes` whole subframes that all belong to one unbroken run: `subframes`
    of them, or fewer where the run ends."""

    cell: Cell
    subframe: int  # the number in its frame of the next subframe
    _listener: PowerListener | None = None

    def __init__(
        self,
        name: str,
        in_sig: Sequence[Any],
        out_sig: Sequence[Any],
        subframes: int,
        output_items: int,
        **settings: Any,
    ) -> None:
        super().__init__(name, in_sig, out_sig, subframes * SYMBOLS, output_items, **settings)
        self.subframes = subframes

    def _listen(self, listener: PowerListener) -> None:
        self._listener = listener

    def start_run(self) -> None:
        """Called when `self.cell` has been set by a tag."""

    def process_subframes(self, inputs: Sequence[np.ndarray], run_ends: bool) -> int:
        """Returns how many subframes it is done with: at least one."""
        raise NotImplementedError

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        if not len(inputs[0]):
            return 0
        tags = self.input_tags(len(inputs[0]), CELL_TAG)
        if tags and tags[0][0] == 0:
            self.cell, self.subframe = tagged_cell(tags[0][1].value)
            self._time_s = from_dictionary(tags[0][1].value).get("time_s", 0.0)
            self.start_run()
        if "cell" not in vars(self):
            raise ValueError(
                f"the stream has no {CELL_TAG} tag; "
                "it must come from the LTE synchronizer or demodulator"
            )
        symbols = self.cell.symbols
        self.batch = self.subframes * symbols
        if len(inputs[0]) < self.batch and not last:
            return 0
        ends = [index for index, _ in tags if index >= symbols]
        if last:
            ends.append(len(inputs[0]))
        count = min([*ends, self.batch]) // symbols * symbols
        if not count:
            return 0
        run_ends = min(ends, default=self.batch) < self.batch
        done = self.process_subframes([items[:count] for items in inputs], run_ends)
        if self._listener:
            grid = middle(inputs[0][: done * symbols], self.cell.n_prb)
            sums = pilot_sums(self.cell, grid, self.subframe)
            self._listener(sums, done, self._time_s, self.status)
        self.subframe = (self.subframe + done) % FRAME
        self._time_s += done * SUBFRAME_S
        return done * symbols
