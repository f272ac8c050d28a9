"""Decides when a detector's own decisions are worth a new fit of the fading."""

import enum
import math
from collections import deque

import numpy as np

from ..adapt.fading import FadingLearner
from ..adapt.level import energy

# In symbols.
_FIRST_FIT, _MEMORY, _LONGEST_REST, _DRIFT_WINDOW = 192, 8192, 1 << 17, 2048
# Ratios of the residual to what it was at the last fit.
_JUMP, _DRIFT = 3.0, 1.35


class News(enum.Enum):
    NONE = enum.auto()
    FITTED = enum.auto()
    LOST = enum.auto()  # the model no longer fits, and decisions made with it would mislead


class Learning:
    """A fit costs as much as detecting 100,000 symbols. So fits grow rare, for as long as the
    detector's residual stays as it was. `learner` holds the last one."""

    def __init__(self, carriers: int, order: int) -> None:
        self.learner = FadingLearner(carriers, order, _MEMORY)
        self.forget()

    def forget(self) -> None:
        self._batches: deque[tuple[np.ndarray, float]] = deque()  # symbols and residual energy
        self._held, self._seen, self._due = 0, 0, _FIRST_FIT
        self._usual = math.nan
        self._unchecked, self._unchecked_residual = 0, 0.0

    def add(self, unmodulated: np.ndarray, estimates: np.ndarray) -> News:
        """Takes symbols with the decisions taken off, and the detector's estimates of them."""
        count, residual = len(unmodulated), energy(unmodulated - estimates)
        if count >= _FIRST_FIT and residual > _JUMP * self._usual * count:
            self.forget()
            return News.LOST
        self._batches.append((unmodulated, residual))
        self._held += count
        self._seen += count
        self._keep(_MEMORY)

        self._unchecked += count
        self._unchecked_residual += residual
        if self._unchecked >= _DRIFT_WINDOW:
            usual, found = self._usual * self._unchecked, self._unchecked_residual
            if found > _DRIFT * usual or usual > _DRIFT * found:
                self._keep(_DRIFT_WINDOW)
                self._seen = self._due = self._held
            self._unchecked, self._unchecked_residual = 0, 0.0
        return self._fit() if self._seen >= self._due else News.NONE

    def _keep(self, symbols: int) -> None:
        while self._held - len(self._batches[0][0]) >= symbols:
            self._held -= len(self._batches.popleft()[0])

    def _fit(self) -> News:
        rest = self._seen if self._seen < _MEMORY else min(3 * self._seen, _LONGEST_REST)
        self._due = self._seen + rest
        self._usual = sum(residual for _, residual in self._batches) / self._held
        self._unchecked, self._unchecked_residual = 0, 0.0
        self.learner.forget()
        fitted = self.learner.observe(np.concatenate([symbols for symbols, _ in self._batches]))
        return News.FITTED if fitted else News.NONE
