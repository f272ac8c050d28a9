"""Tells a change of a signal's level from a fade."""

import numpy as np

_RISE, _FALL = 1e3, 1e-5


def energy(values: np.ndarray) -> float:
    """Values that are not finite, or absurdly large, count as zeros."""
    total = float(np.vdot(values, values).real)
    if 1e-30 < total < 1e30:
        return total
    sizes = abs(values).astype(float)
    return float(np.sum(sizes[sizes < 1e15] ** 2))


class LevelWatch:
    """`power` is that of the first batch, or of the last one that jumped. It is 0 in silence."""

    def __init__(self) -> None:
        self.power = 0.0

    def jumped(self, values: np.ndarray) -> bool:
        power = energy(values) / max(values.size, 1)
        if not values.size or _FALL * self.power <= power <= _RISE * self.power:
            return False
        self.power = power
        return True
