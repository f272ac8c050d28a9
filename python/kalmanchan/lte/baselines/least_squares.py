"""The baselines: least squares at the pilots, and straight lines between them."""

import numpy as np

from ...blocks.reports import Findings, Reporter
from ..cell import usable
from ..numerology import PILOT_SPACING, subcarriers
from .batch_estimator import BatchEstimator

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


class LinearInTime(BatchEstimator):
    """Estimates each pilot symbol on its own, and joins them by straight lines."""

    def __init__(self, name: str, n_prb: int, ports: int) -> None:
        super().__init__(name, n_prb, ports, _BATCH, before=1, ahead=1)

    def across(self, first: int, estimates: np.ndarray) -> np.ndarray:
        """From [symbol, pilot] on the comb that starts at `first`, to [symbol, subcarrier]."""
        frequencies = subcarriers(self.cell.n_prb)
        return interpolate(frequencies[first::PILOT_SPACING], estimates.T, frequencies).T

    def fill(self, port: int, estimates: np.ndarray, seen: np.ndarray, channel: np.ndarray) -> None:
        """From the pilots [subframe, symbol, pilot], which start one subframe before `channel`."""
        pilots = self.cell.pilots(port)
        across = np.empty((*seen.shape, channel.shape[1]), np.complex64)
        for row, first in enumerate(pilots.first_subcarriers):
            across[:, row] = self.across(first, estimates[:, row])
        times = self.cell.symbols * np.arange(-1, len(seen) - 1)[:, None] + pilots.symbols
        channel[:] = interpolate(times[seen], across[seen], np.arange(len(channel)))

    def variance(self, estimates: np.ndarray) -> float:
        """A second difference has six times the noise; interpolating leaves 4/9 of it as error."""
        return float(np.mean(np.abs(np.diff(estimates.astype(complex), 2)) ** 2)) / 6 * (1 + 4 / 9)

    def estimate(self, grid: np.ndarray, channel: np.ndarray) -> float:
        variance = np.inf
        for port in range(self.cell.ports):
            estimates = self.cell.pilots(port).measure(grid, self.subframe - 1)
            seen = usable(estimates)
            if seen.any():
                estimates[~seen] = 0
                self.fill(port, estimates, seen, channel[:, port])
                variance = min(variance, self.variance(estimates[seen]))
        return variance


class ls_estimator(Reporter, LinearInTime):
    """Interpolates in frequency, then in time across subframes. Outputs: as `kalman_tracker`.

    Its variance comes from the curvature between neighbouring pilots, so it reads high on
    channels with long delays. The port "status" gives the snr_db that follows from it.
    """

    def __init__(self, n_prb: int, ports: int = 1) -> None:
        super().__init__("lte_ls_estimator", n_prb, ports)

    def estimate(self, grid: np.ndarray, channel: np.ndarray) -> float:
        variance = super().estimate(grid, channel)
        power = np.mean(np.abs(channel[:: self.cell.symbols, 0]) ** 2, dtype=float)
        if 0 < variance < np.inf and power > 0:
            self.report(Findings(snr_db=float(10 * np.log10(power / variance))))
        return variance


class SubframeLsEstimator(ls_estimator):
    """The paper's baseline. On each pilot subcarrier, a line through the subframe's two pilots,
    which it must extend to the subframe's ends; then lines across frequency."""

    def fill(self, port: int, estimates: np.ndarray, seen: np.ndarray, channel: np.ndarray) -> None:
        pilots, symbols = self.cell.pilots(port), self.cell.symbols
        own = estimates[1 : 1 + len(channel) // symbols].swapaxes(0, 1)
        tracked = np.empty((symbols, own.shape[1], 2 * own.shape[2]), np.complex64)
        for row, first in enumerate(pilots.first_subcarriers[:2]):
            comb = own[row::2].reshape(len(own) // 2, -1)
            lines = interpolate(pilots.symbols[row::2], comb, np.arange(symbols))
            tracked[..., first // 3 :: 2] = lines.reshape(symbols, *own.shape[1:])
        frequencies = subcarriers(self.cell.n_prb)
        by_subcarrier = tracked.T.reshape(tracked.shape[2], -1)
        known = frequencies[self.cell.cell_id % 3 :: 3]
        channel[:] = interpolate(known, by_subcarrier, frequencies).T
