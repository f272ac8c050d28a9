"""The linear estimators that are built on the channel's statistics: LMMSE and the Wiener bound."""

import functools
from collections.abc import Callable

import numpy as np

from ..cell import Cell, usable
from ..learning.learner import ModelLearner
from ..learning.statistics import Statistics
from ..numerology import BASE_RATE, FRAME, PILOT_SPACING
from .batch_estimator import BatchEstimator
from .least_squares import LinearInTime

# The smoother gives this many subframes at a time, and sees as many again on each side.
_WIENER_SUBFRAMES = 20


class _Knowledge:
    """The statistics that a block was told, or else those that it learns as it goes."""

    def __init__(self, cell: Cell, told: Statistics | None) -> None:
        self.statistics = told
        self._learner = None if told else ModelLearner(cell)
        self._symbols, self._seen_ahead = cell.symbols, 0

    def follow(self, block: BatchEstimator, grid: np.ndarray, count: int) -> None:
        """`grid` is the block's, of which `count` symbols are to be estimated."""
        unseen = grid[(block.before + self._seen_ahead) * self._symbols :]
        subframe = (block.subframe + self._seen_ahead) % FRAME
        if self._learner and len(unseen) and self._learner.observe(unseen, subframe):
            self.statistics = self._learner.statistics()
            block.report(self._learner.findings(), **self._learner.spectra())
        self._seen_ahead = (len(grid) - count) // self._symbols - block.before


class LmmseEstimator(LinearInTime):
    """The best linear estimate across frequency from each pilot symbol alone."""

    def __init__(self, n_prb: int, ports: int, told: Statistics | None) -> None:
        super().__init__("lte_lmmse_estimator", n_prb, ports)
        self._told = told

    def start_run(self) -> None:
        super().start_run()
        self._knowledge = _Knowledge(self.cell, self._told)

    def estimate(self, grid: np.ndarray, channel: np.ndarray) -> float:
        self._knowledge.follow(self, grid, len(channel))
        if not self._knowledge.statistics:
            return np.inf
        self._statistics = self._knowledge.statistics
        return super().estimate(grid, channel)

    def across(self, first: int, estimates: np.ndarray) -> np.ndarray:
        modes = self._statistics.modes(self.cell.n_prb)
        comb = modes[first::PILOT_SPACING]
        gram = comb.conj().T @ comb + self._statistics.noise * np.eye(comb.shape[1])
        return (modes @ np.linalg.solve(gram, comb.conj().T @ estimates.T)).T

    def variance(self, estimates: np.ndarray) -> float:
        noise, modes = self._statistics.noise, self._statistics.modes(self.cell.n_prb)
        energies = (np.abs(modes) ** 2).sum(0) / PILOT_SPACING
        return noise * (1 + np.sum(energies / (energies + noise)) / estimates.shape[-1])


@functools.lru_cache(maxsize=4)
def _time_modes(statistics: Statistics, cell: Cell, port: int) -> np.ndarray:
    """[symbol, mode] over the smoother's whole window: the Karhunen-Loeve modes of the fading at
    a port's pilots, continued to the symbols between them."""
    times_s = cell.prefix.body_starts(3 * _WIENER_SUBFRAMES) / BASE_RATE
    rows = times_s.reshape(-1, cell.symbols)[:, cell.pilots(port).symbols].ravel()
    energies, vectors = np.linalg.eigh(statistics.autocorrelation(rows[:, None] - rows))
    kept = energies > 1e-10 * energies[-1]
    scaled = vectors[:, kept] / np.sqrt(energies[kept])
    return statistics.autocorrelation(times_s[:, None] - rows) @ scaled


def _solve(
    apply: Callable[[np.ndarray], np.ndarray], target: np.ndarray, diagonal: np.ndarray
) -> np.ndarray:
    """Conjugate gradients, preconditioned with the diagonal."""
    solution, residual = np.zeros_like(target), target
    direction = residual / diagonal
    size = first_size = np.vdot(residual, direction).real
    for _ in range(200):
        if not size > 1e-12 * first_size:
            break
        image = apply(direction)
        step = size / np.vdot(direction, image).real
        solution, residual = solution + step * direction, residual - step * image
        size, last_size = np.vdot(residual, residual / diagonal).real, size
        direction = residual / diagonal + size / last_size * direction
    return solution


class WienerEstimator(BatchEstimator):
    """The best linear estimate from all the pilots within at least 20 ms on each side. With the
    true statistics it bounds every estimator that uses pilots alone."""

    def __init__(self, n_prb: int, ports: int, told: Statistics | None) -> None:
        super().__init__("lte_wiener_estimator", n_prb, ports, *[_WIENER_SUBFRAMES] * 3)
        self._told = told

    def start_run(self) -> None:
        super().start_run()
        self._knowledge = _Knowledge(self.cell, self._told)

    def estimate(self, grid: np.ndarray, channel: np.ndarray) -> float:
        self._knowledge.follow(self, grid, len(channel))
        if not (statistics := self._knowledge.statistics):
            return np.inf
        ports = range(self.cell.ports)
        errors = [self._smooth(statistics, port, grid, channel[:, port]) for port in ports]
        return statistics.noise + float(np.mean(errors))

    def _smooth(
        self, statistics: Statistics, port: int, grid: np.ndarray, channel: np.ndarray
    ) -> float:
        """The channel is T X F^T, with modes T in time and F in frequency and a white X. Solves
        for X, and returns about the variance of the error."""
        cell, pilots, noise = self.cell, self.cell.pilots(port), statistics.noise
        in_time = _time_modes(statistics, cell, port // 2 * 2)
        in_frequency = statistics.modes(cell.n_prb)
        estimates = pilots.measure(grid, self.subframe - self.before)
        seen = usable(estimates)
        symbols = cell.symbols * np.arange(len(seen))[:, None] + pilots.symbols
        grams, matched = [], []
        for first in pilots.first_subcarriers[:2]:
            rows = seen & (pilots.first_subcarriers == first)
            t, f = in_time[symbols[rows]], in_frequency[first::PILOT_SPACING]
            grams.append((t.conj().T @ t, f.T @ f.conj()))
            matched.append(t.conj().T @ (estimates[rows] @ f.conj()))
        energies = np.sum([np.outer(t.diagonal(), f.diagonal()).real for t, f in grams], axis=0)
        solution = _solve(
            lambda x: noise * x + sum(t @ x @ f for t, f in grams),
            matched[0] + matched[1],
            energies + noise,
        )
        wanted = in_time[self.before * cell.symbols :][: len(channel)]
        channel[:] = wanted @ solution @ in_frequency.T
        time_powers, frequency_powers = (np.mean(np.abs(m) ** 2, 0) for m in (wanted, in_frequency))
        return float(time_powers @ (noise / (energies + noise)) @ frequency_powers)
