"""The second filter of Jamoos et al., as a block that follows any tracker's estimates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import _native, checks
from ..blocks.batch import BatchBlock
from ..blocks.python_block import vector
from .level import LevelWatch

MAX_ORDER = 32
DEFAULT_MEMORY = 16384
_MAX_MODES = 256
_BATCH = 256
_START_VARIANCE = 100.0  # of each coefficient: nothing is assumed


@dataclass(frozen=True, eq=False)
class _Parameters:
    coefficients: np.ndarray  # [mode, lag]
    drive_variance: np.ndarray  # [mode]


class ar_parameter_filter(BatchBlock):
    """Fits h(n) = -a1 h(n-1) - ... - ap h(n-p) + u(n) to each mode of a stream of channel
    estimates, with a Kalman filter whose state is a1 to ap.

    Input: `modes` estimates per item. Output: for each item, [mode][a1, ..., ap, variance of u].
    The port "status" gives the latest `coefficients` (which are -a, as in `ArModel`) and
    `drive_variance`.

    memory: the parameters are taken as constant for this many items; older ones then fade.

    The fit describes the estimates, errors included: noisy ones pull the poles inwards.
    """

    def __init__(self, modes: int = 1, order: int = 2, memory: int = DEFAULT_MEMORY) -> None:
        modes = checks.integer("modes", modes, 1, _MAX_MODES)
        order = checks.integer("order", order, 1, MAX_ORDER)
        memory = checks.integer("memory", memory, 16, 1 << 30)
        super().__init__(
            "ar_parameter_filter",
            [vector(np.complex64, modes)],
            [vector(np.complex64, modes * (order + 1))],
            _BATCH,
            _BATCH,
            reports=True,
        )
        self._filters = [
            _native.ArParameterFilter(np.zeros(order), _START_VARIANCE, 0, memory)
            for _ in range(modes)
        ]
        self._levels = [LevelWatch() for _ in range(modes)]
        self._past = np.full((order, modes), np.nan, complex)

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        count, (order, modes) = len(inputs[0]), self._past.shape
        if not count:
            return 0
        values = np.concatenate([self._past, inputs[0].reshape(count, modes)])
        for mode, level in enumerate(self._levels):
            if level.jumped(values[order:, mode]):
                self._filters[mode].reset()
                values[:order, mode] = np.nan
        self._past = values[-order:]
        found = np.stack([f.follow(values[:, m]) for m, f in enumerate(self._filters)], axis=1)
        self.pass_tags(count)
        self.emit(found.reshape(count, -1))
        self.report(_Parameters(-found[-1, :, :-1], found[-1, :, -1].real))
        return count
