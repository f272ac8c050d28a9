"""The base of the blocks that work on whole frames."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _native
from ..blocks.groups import GroupBlock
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


class FrameBlock(GroupBlock):
    """Its groups are frames. All inputs have the same rate; what is not finite in them counts as
    zero, and so does the rest of a last frame that is cut short."""

    def __init__(
        self, name: str, frame: Frame, inputs: Sequence[Port], outputs: Sequence[Port]
    ) -> None:
        self._items, counts = zip(*outputs, strict=True)
        super().__init__(
            name,
            [item for item, _ in inputs],
            list(self._items),
            inputs[0][1],
            counts,
            batch_frames(frame),
            pad=True,
            required_outputs=1,
        )
        self.frame = frame

    def process_frames(self, *inputs: np.ndarray) -> Sequence[np.ndarray]:
        """Inputs and outputs have a row per frame."""
        raise NotImplementedError

    def convert(self, *inputs: np.ndarray) -> Sequence[np.ndarray]:
        results = self.process_frames(*map(self._in_frames, inputs))
        pairs = zip(results, self._items, strict=True)
        return [result.reshape(-1, *np.dtype(item).shape) for result, item in pairs]

    def _in_frames(self, items: np.ndarray) -> np.ndarray:
        if items.dtype.kind != "u" and not np.isfinite(items.view(np.float32)).all():
            items = np.where(np.isfinite(items), items, 0)
        return items.reshape(-1, self._group_size, *items.shape[1:])
