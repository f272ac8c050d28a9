"""Arrays that a block uses again for each batch.

The allocator gives a large array's memory back to the system, so a new one costs page faults.
"""

import math
from typing import Any

import numpy as np


class Scratch:
    """Memory for one array at a time."""

    def __init__(self, dtype: Any) -> None:
        self._memory = np.empty(0, dtype)

    def shaped(self, *shape: int) -> np.ndarray:
        """Contiguous, and with any values in it."""
        if (size := math.prod(shape)) > len(self._memory):
            self._memory = np.empty(size, self._memory.dtype)
        return self._memory[:size].reshape(shape)
