"""The baseline: least squares at the pilots, and straight lines between them."""

from collections.abc import Sequence

import numpy as np

from .cell import usable
from .numerology import PILOT_SPACING, SYMBOLS, middle, subcarriers
from .stream import SubframeBlock, estimator_items, symbol_item

_BATCH = 10  # subframes


def interpolate(known: np.ndarray, values: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Linear along the first axis, continuing the end segments."""
    if len(known) == 1:
        return np.repeat(values, len(wanted), axis=0)
    left = np.clip(np.searchsorted(known, wanted) - 1, 0, len(known) - 2)
    fraction = ((wanted - known[left]) / np.diff(known)[left]).astype(np.float32)
    result = np.diff(values, axis=0)[left]
    result *= fraction[:, None]
    result += values[left]
    return result


class ls_estimator(SubframeBlock):
    """Interpolates in frequency, then in time across subframes. Outputs: as `kalman_tracker`.

    Its variance comes from the curvature between neighbouring pilots, so it reads high on
    channels with long delays. The port "status" gives the snr_db that follows from it.
    """

    def __init__(self, n_prb: int, ports: int = 1) -> None:
        super().__init__(
            "lte_ls_estimator",
            [symbol_item(n_prb)],
            estimator_items(n_prb, ports),
            (_BATCH + 1) * SYMBOLS,
            _BATCH * SYMBOLS,
            reports=True,
        )
        self._ports = int(ports)

    def start_run(self) -> None:
        if self.cell.ports > self._ports:
            raise ValueError(f"the cell has {self.cell.ports} ports, but ports is {self._ports}")
        self._previous = np.zeros((SYMBOLS, 12 * self.cell.n_prb), np.complex64)

    def process_subframes(self, inputs: Sequence[np.ndarray], run_ends: bool) -> int:
        count = len(inputs[0]) - (0 if run_ends else SYMBOLS)
        grid = np.concatenate([self._previous, middle(inputs[0], self.cell.n_prb)])
        self._previous = grid[count : count + SYMBOLS]
        channel = np.zeros((count, self._ports, inputs[0].shape[1]), np.complex64)
        variance = np.inf
        for port in range(self.cell.ports):
            band = middle(channel[:, port], self.cell.n_prb)
            variance = min(variance, self._estimate_port(grid, port, band))
        if 0 < variance < np.inf:
            power = np.mean(
                np.abs(middle(channel[::SYMBOLS, 0], self.cell.n_prb)) ** 2, dtype=float
            )
            self.report({"snr_db": float(10 * np.log10(power / variance))})
        self.pass_tags(count)
        self.emit(inputs[0][:count], channel.reshape(count, -1), np.full(count, variance))
        return count // SYMBOLS

    def _estimate_port(self, grid: np.ndarray, port: int, channel: np.ndarray) -> float:
        """`grid` starts one subframe before `channel`. Returns the variance."""
        pilots, frequencies = self.cell.pilots(port), subcarriers(self.cell.n_prb)
        estimates = pilots.measure(grid, self.subframe - 1)
        seen = usable(estimates)
        if not seen.any():
            return np.inf
        estimates[~seen] = 0
        across = np.empty((*seen.shape, len(frequencies)), np.complex64)
        for row, first in enumerate(pilots.first_subcarriers):
            known = frequencies[first::PILOT_SPACING]
            across[:, row] = interpolate(known, estimates[:, row].T, frequencies).T
        times = SYMBOLS * np.arange(-1, len(seen) - 1)[:, None] + pilots.symbols
        channel[:] = interpolate(times[seen], across[seen], np.arange(len(channel)))
        # A second difference has six times the noise; interpolating leaves 4/9 of it as error.
        curvature = np.diff(estimates[seen].astype(complex), 2)
        return float(np.mean(np.abs(curvature) ** 2)) / 6 * (1 + 4 / 9)
