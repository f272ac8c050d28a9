"""Counts a DPCH's errors against PN9, the payload of the test models of TS 25.141."""

from collections.abc import Sequence

import numpy as np

from ... import _native
from ...blocks.batch import BatchBlock
from ..numerology import FRAME, RUN_TAG, slot_bits

# x^9 + x^5 + 1, as in ITU-T O.150: a bit is the sum of those 9 and 5 before it.
_PN9 = 1 - 2 * _native.m_sequence(0x211, 0x1FF, 511).astype(np.float32)
_BATCH_FRAMES = 10
# Random bits differ from the nearest shift of PN9 in 43 % of a frame.
_MOST_ERRORS = 0.3


class Pn9Counter(BatchBlock):
    """Each frame may start anywhere in the sequence, since a generator loops a frame or a few."""

    def __init__(self, slot_format: int) -> None:
        frame_bits = FRAME * slot_bits(slot_format)
        super().__init__("wcdma_pn9_counter", [np.uint8], [], _BATCH_FRAMES * frame_bits, 1)
        laps = np.resize(_PN9, frame_bits + len(_PN9) - 1)
        self._shifts = np.lib.stride_tricks.sliding_window_view(laps, len(_PN9)).copy()
        self._bits = self._errors = 0

    def result(self) -> dict[str, int] | None:
        """None unless the bits are PN9."""
        is_pn9 = self._errors < _MOST_ERRORS * self._bits
        return {"bits": self._bits, "bit_errors": self._errors} if is_pn9 else None

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        frame_bits = len(self._shifts)
        # A run that is cut short may end in the middle of a frame.
        runs = [at for at, _ in self.input_tags(len(inputs[0]), RUN_TAG) if at]
        count = min(runs, default=len(inputs[0]))
        bits = inputs[0][: count // frame_bits * frame_bits].reshape(-1, frame_bits)
        agreements = ((1 - 2 * bits.astype(np.float32)) @ self._shifts).max(axis=1)
        self._bits += bits.size
        self._errors += int(np.sum(frame_bits - agreements)) // 2
        return count
