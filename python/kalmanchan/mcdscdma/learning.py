"""Decides when a detector's own decisions are worth a new fit of the fading."""

import enum
import math

import numpy as np

from ..adapt.fading import FadingLearner
from ..adapt.level import energy
from ..adapt.refit import Refits

# In symbols.
_FIRST_FIT, _MEMORY, _LONGEST_REST, _DRIFT_WINDOW = 192, 8192, 1 << 17, 2048
# Ratios of the residual to what it was at the last fit.
_JUMP, _DRIFT = 3.0, 1.35


class News(enum.Enum):
    NONE = enum.auto()
    FITTED = enum.auto()
    LOST = enum.auto()  # the model no longer fits, and decisions made with it would mislead


def _rest(seen: int) -> int:
    return seen if seen < _MEMORY else min(3 * seen, _LONGEST_REST)


class Learning:
    """A fit costs as much as detecting 100,000 symbols. So fits grow rare, for as long as the
    detector's residual stays as it was. `learner` holds the last one."""

    def __init__(self, carriers: int, order: int) -> None:
        self.learner = FadingLearner(carriers, order, _MEMORY)
        # Of symbols, with their residual's energy.
        self._refits = Refits[tuple[np.ndarray, float]](_MEMORY, _FIRST_FIT, _rest)
        self.forget()

    def forget(self) -> None:
        self._refits.start_over()
        self._usual = math.nan
        self._unchecked, self._unchecked_residual = 0, 0.0

    def add(self, unmodulated: np.ndarray, estimates: np.ndarray) -> News:
        """Takes symbols with the decisions taken off, and the detector's estimates of them."""
        count, residual = len(unmodulated), energy(unmodulated - estimates)
        if count >= _FIRST_FIT and residual > _JUMP * self._usual * count:
            self.forget()
            return News.LOST
        self._refits.add((unmodulated, residual), count)

        self._unchecked += count
        self._unchecked_residual += residual
        if self._unchecked >= _DRIFT_WINDOW:
            usual, found = self._usual * self._unchecked, self._unchecked_residual
            if found > _DRIFT * usual or usual > _DRIFT * found:
                self._refits.start_from_last(_DRIFT_WINDOW)
            self._unchecked, self._unchecked_residual = 0, 0.0
        return self._fit() if self._refits.due else News.NONE

    def _fit(self) -> News:
        self._refits.fitted()
        self._usual = sum(residual for _, residual in self._refits.batches) / self._refits.held
        self._unchecked, self._unchecked_residual = 0, 0.0
        self.learner.forget()
        fitted = self.learner.observe(
            np.concatenate([symbols for symbols, _ in self._refits.batches])
        )
        return News.FITTED if fitted else News.NONE
