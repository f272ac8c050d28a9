"""The base of the channel estimators that are one Python block."""

from collections.abc import Sequence

import numpy as np

from ..numerology import SYMBOLS, middle
from ..stream import SubframeBlock, estimator_items, symbol_item


class BatchEstimator(SubframeBlock):
    """Estimates `subframes` at a time, with `before` and `ahead` more in sight on either side.
    Outputs: as `kalman_tracker`."""

    def __init__(
        self, name: str, n_prb: int, ports: int, subframes: int, before: int, ahead: int
    ) -> None:
        outputs = estimator_items(n_prb, ports)
        super().__init__(
            name,
            [symbol_item(n_prb)],
            outputs,
            subframes + ahead,
            subframes * SYMBOLS,
            reports=True,
        )
        self._ports, self.before, self._ahead = int(ports), before, ahead

    def start_run(self) -> None:
        if self.cell.ports > self._ports:
            raise ValueError(f"the cell has {self.cell.ports} ports, but ports is {self._ports}")
        shape = self.before * self.cell.symbols, 12 * self.cell.n_prb
        self._previous = np.zeros(shape, np.complex64)

    def estimate(self, grid: np.ndarray, channel: np.ndarray) -> float | np.ndarray:
        """Fills `channel` [symbol, port, subcarrier] and returns the variance of noise plus its
        error. `grid` starts `before` subframes earlier, with zeros where the run had not begun."""
        raise NotImplementedError

    def process_subframes(self, inputs: Sequence[np.ndarray], run_ends: bool) -> int:
        cell = self.cell
        count = len(inputs[0]) - (0 if run_ends else self._ahead * cell.symbols)
        grid = np.concatenate([self._previous, middle(inputs[0], cell.n_prb)])
        self._previous = grid[count : count + len(self._previous)]
        channel = np.zeros((count, self._ports, inputs[0].shape[1]), np.complex64)
        with np.errstate(all="ignore"):
            variance = self.estimate(grid, middle(channel[:, : cell.ports], cell.n_prb))
            variances = np.full(count, variance, np.float32)
        self.pass_tags(count)
        self.emit(inputs[0][:count], channel.reshape(count, -1), variances)
        return count // cell.symbols
