"""The base of the Python blocks that refine channel estimates from slot to slot."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from ..blocks.batch import BatchBlock
from .numerology import FRAME, RUN_TAG, estimate_items

# Taps and their error variances, both [slot, channel, tap].
Estimates = tuple[np.ndarray, np.ndarray]

# From one slot to the next, no fading changes the noise, or the taps' energy, by these factors.
_LEVEL_JUMPS = np.array([30.0, 1e6])


class Refiner(Protocol):
    def feed(self, taps: np.ndarray, variances: np.ndarray) -> Estimates:
        """Takes one or more slots and returns the oldest ones that it has not returned yet."""

    def flush(self) -> Estimates | None:
        """Returns the slots that it still holds, if any."""


class SlotBlock(BatchBlock):
    """Takes an estimate of each of `channels` channels and gives one of the first, slot for slot.

    A slot that is not finite or has no noise comes out as zero with infinite variance. After it,
    after a jump in level and after a relock, a new refiner from `start` takes over.
    """

    def __init__(
        self,
        name: str,
        channel_len: int,
        channels: int,
        start: Callable[[], Refiner],
        batch: int = FRAME,
        reports: bool = False,
    ) -> None:
        items: list[Any] = estimate_items(channel_len)
        super().__init__(name, items * channels, items, batch, batch, 1, reports)
        self._start = start

    def begin_stream(self) -> None:
        self._refiner: Refiner | None = None
        self._levels = np.full(2, np.nan)

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        count = len(inputs[0])
        if not count:
            self._end_run()
            return 0
        self.move_tags(count, lambda slot: slot)
        taps = np.stack(inputs[0::2], axis=1).astype(complex)
        variances = np.stack(inputs[1::2], axis=1).astype(float)
        usable = (np.isfinite(taps) & np.isfinite(variances) & (variances > 0)).all(axis=(1, 2))
        energies = (np.abs(taps) ** 2 + variances).sum(axis=(1, 2))
        levels = np.where(usable, [variances[:, 0].max(axis=1), energies], np.nan).T
        steps = np.diff(np.log(np.vstack([self._levels, levels])), axis=0)
        self._levels = levels[-1]
        goes_on = (np.abs(steps) < np.log(_LEVEL_JUMPS)).all(axis=1)
        goes_on[1:] |= ~usable[1:] & ~usable[:-1]
        goes_on[[index for index, _ in self.input_tags(count, RUN_TAG)]] = False

        for first, end in itertools.pairwise(sorted({0, *np.flatnonzero(~goes_on), count})):
            if not goes_on[first]:
                self._end_run()
            if usable[first]:
                self._refiner = self._refiner or self._start()
                self._send(self._refiner.feed(taps[first:end], variances[first:end]))
            else:
                nothing = np.zeros_like(variances[first:end])
                self._send((nothing, nothing + np.inf))
        return count

    def _end_run(self) -> None:
        if self._refiner and (held := self._refiner.flush()):
            self._send(held)
        self._refiner = None

    def _send(self, estimates: Estimates) -> None:
        self.emit(*(part[:, 0] for part in estimates))
