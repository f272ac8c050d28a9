"""The base of the blocks that work on whole frames."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _native
from ..blocks.batch import BatchBlock
from ..blocks.python_block import vector
from .frames import Frame, checked_frame

# An item's type, and how many of them a frame has.
Port = tuple[Any, int]


def batch_frames(frame: Frame) -> int:
    return _native.doubly.batch_frames(frame.length)


def samples_port(frame: Frame) -> Port:
    return np.complex64, checked_frame(frame).length


def taps_port(frame: Frame) -> Port:
    return vector(np.complex64, checked_frame(frame).channel_len), frame.length


def decision_ports(frame: Frame) -> list[Port]:
    """Bits, symbols, and the symbols' error variances."""
    symbols = checked_frame(frame).symbols
    return [(np.uint8, frame.bits), (np.complex64, symbols), (np.float32, symbols)]


class FrameBlock(BatchBlock):
    """Counts frames from the first item. All inputs have the same rate; what is not finite in them
    counts as zero, and so does the rest of a last frame that is cut short.

    Tags go to output 0: to the same item if it has the inputs' rate, or else to the frame's first.
    """

    def __init__(
        self,
        name: str,
        frame: Frame,
        inputs: Sequence[Port],
        outputs: Sequence[Port],
        reports: bool = False,
    ) -> None:
        frames = batch_frames(frame)
        super().__init__(
            name,
            [item for item, _ in inputs],
            [item for item, _ in outputs],
            frames * inputs[0][1],
            frames * max(count for _, count in outputs),
            required_outputs=1,
            reports=reports,
        )
        self.frame = frame
        self._per_frame, self._outputs = inputs[0][1], outputs

    def process_frames(self, *inputs: np.ndarray) -> Sequence[np.ndarray]:
        """Inputs and outputs have a row per frame."""
        raise NotImplementedError

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        count = len(inputs[0])
        if not count:
            return 0
        frames = -(-count // self._per_frame)
        results = self.process_frames(*(self._in_frames(items, frames) for items in inputs))
        self.pass_tags(count, self._output_index)
        streams = []
        for result, (item, per_frame) in zip(results, self._outputs, strict=True):
            items = result.reshape(-1, *np.dtype(item).shape)
            streams.append(items[:count] if per_frame == self._per_frame else items)
        self.emit(*streams)
        return count

    def _in_frames(self, items: np.ndarray, frames: int) -> np.ndarray:
        if missing := frames * self._per_frame - len(items):
            items = np.concatenate([items, np.zeros((missing, *items.shape[1:]), items.dtype)])
        if items.dtype.kind != "u" and not np.isfinite(items.view(np.float32)).all():
            items = np.where(np.isfinite(items), items, 0)
        return items.reshape(frames, self._per_frame, *items.shape[1:])

    def _output_index(self, index: int) -> int:
        per_frame = self._outputs[0][1]
        return index if per_frame == self._per_frame else index // self._per_frame * per_frame
