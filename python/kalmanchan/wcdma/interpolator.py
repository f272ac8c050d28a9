"""The channel between the pilot fields."""

from collections.abc import Sequence

import numpy as np

from ..blocks.batch import BatchBlock
from .numerology import (
    FRAME,
    PILOT_CENTRE,
    RUN_TAG,
    SEGMENT,
    SEGMENTS,
    SLOT,
    USUAL_TAPS,
    estimate_items,
)

_BEFORE, _AFTER = 3, 2  # slots


def _lagrange_weights() -> np.ndarray:
    """[segment, neighbouring slot], from the pilot fields' centres to the segments' centres."""
    known = np.arange(-_BEFORE, _AFTER + 1.0)
    wanted = ((np.arange(SEGMENTS) + 0.5) * SEGMENT - PILOT_CENTRE) / SLOT
    return np.vander(wanted, len(known)) @ np.linalg.inv(np.vander(known))


class channel_interpolator(BatchBlock):
    """Input: taps once a slot, as they are at the centre of its pilot field. Output: taps for every
    256 chips. With `hold`, a slot's taps are repeated, for a channel that changes only between
    slots."""

    def __init__(self, channel_len: int = USUAL_TAPS, hold: bool = False) -> None:
        item = estimate_items(channel_len)[0]
        batch = 2 * FRAME
        super().__init__("wcdma_channel_interpolator", [item], [item], batch, batch * SEGMENTS)
        weights = _lagrange_weights()
        if hold:
            weights = np.tile(np.arange(weights.shape[1]) == _BEFORE, (SEGMENTS, 1))
        self._weights = weights.astype(np.complex64)
        self._fine = np.zeros((batch, SEGMENTS, *item.shape), np.complex64)
        self._written = slice(0, 0)  # its other taps are zero

    def begin_stream(self) -> None:
        self._past: np.ndarray | None = None

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        new = inputs[0]
        self.move_tags(len(new), lambda slot: slot * SEGMENTS)
        runs = np.split(new, [index for index, _ in self.input_tags(len(new), RUN_TAG)])
        for number, run in enumerate(runs):
            if (number or not len(new)) and self._past is not None:
                self._extend(np.repeat(self._past[-1:], _AFTER, axis=0))
                self._past = None
            if len(run):
                self._extend(run)
        return len(new)

    def _extend(self, new: np.ndarray) -> None:
        past = np.repeat(new[:1], _BEFORE, axis=0) if self._past is None else self._past
        slots, span = np.concatenate([past, new]), _BEFORE + 1 + _AFTER
        if len(slots) >= span:
            # Of a wide estimate, most taps at both ends are zero.
            in_use = slots.any(axis=0)
            taps = slice(in_use.argmax(), len(in_use) - in_use[::-1].argmax())
            neighbours = np.lib.stride_tricks.sliding_window_view(slots[:, taps], span, axis=0)
            if taps != self._written:
                self._fine[..., self._written], self._written = 0, taps
            fine = self._fine[: len(neighbours)]
            fine[..., taps] = self._weights @ neighbours.swapaxes(1, 2)
            self.emit(fine.reshape(-1, len(in_use)))
        self._past = slots[1 - span :]
