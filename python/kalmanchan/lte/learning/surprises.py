"""Finds where new pilots stop belonging to the channel that was fitted."""

from dataclasses import dataclass

import numpy as np

# Ratios to the fit that mean another channel. Even on the narrowest cell a subframe's noise is a
# mean over dozens of pilots, which chance does not move so far.
_LOUDER, _QUIETER = 3.0, 0.1
_JUMP = 10.0  # of the fading's surprise over the noise's


@dataclass(frozen=True, eq=False)
class Surprises:
    """How some subframes bear a model out. The ratios are by subframe, NaN where one is erased.

    noises: the noise outside the modes, over the fitted noise.
    fadings: the modes' values, whitened by the fitted spectrum, over the same in the fit.
    loudest: the highest of `noises` that any of those windows holds.
    values, left: the modes' values, after some earlier ones; and what the modes leave.
    """

    noises: np.ndarray
    fadings: np.ndarray
    loudest: float
    values: np.ndarray
    left: np.ndarray

    @property
    def heard(self) -> np.ndarray:
        return np.flatnonzero(~np.isnan(self.noises))

    def odd_at_the_end(self) -> np.ndarray:
        """The subframes that were heard after the last usual one."""
        usual = (self.noises < _LOUDER) & (self.noises > _QUIETER) & ~(self.fadings > _LOUDER)
        return self.heard[self.heard > np.flatnonzero(usual).max(initial=-1)]

    def change(self) -> int | None:
        """The first subframe of another channel. One odd subframe may be a burst of noise; but a
        jump of phase or gain shows in the fading alone, and counts at once."""
        jumps, odd = np.flatnonzero(self.fadings > _JUMP * self.loudest), self.odd_at_the_end()
        return min([*jumps[:1], *(odd[:1] if len(odd) > 1 else ())], default=None)
