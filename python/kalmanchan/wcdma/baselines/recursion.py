"""A first-order recursion over slots. Importing scipy.signal for it would slow every command."""

from typing import Any

import numpy as np


def leaky_sums(terms: np.ndarray, pole: float, before: Any = 0) -> np.ndarray:
    """y(n) = pole y(n-1) + terms(n) along the first axis, from y(-1) = `before`."""
    sums = terms.copy()
    sums[:1] += pole * before
    # Each pass doubles the number of terms that a sum holds.
    step = 1
    while step < len(sums):
        sums[step:] += pole**step * sums[:-step]
        step *= 2
    return sums
