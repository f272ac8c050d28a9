"""The extended Kalman filters of Dai et al. 2012, as published and as repaired.

C++ runs them; these blocks give them a channel of unit power, its noise, and the constellation."""

from typing import Any

import numpy as np

from ... import _native
from ..cell import Role, usable
from ..learning.learner import CausalLearner, SubspaceModel
from ..learning.modes import tiles
from ..learning.statistics import responses
from ..numerology import FRAME, PILOT_SPACING, subcarriers
from ..transmitter import fixed_signals
from .batch_estimator import BatchEstimator
from .constellation import recognise
from .least_squares import interpolate

_REPLAY = 3  # subframes that a new filter runs over first
_LEVEL_TOLERANCE = 3.0  # as a ratio of powers, either way

_SPAN_MARGIN_S = 0.1e-6
_WEAKEST_MODE = 1e-3
# Of the channel's power: what the modes and AR(2) fading cannot describe.
_MODEL_ERROR = 2e-3


class _DecisionDirected(BatchEstimator):
    """Works a subframe at a time. `bits` is the payload's per symbol, or None to recognise it."""

    def __init__(self, name: str, n_prb: int, ports: int, bits: int | None) -> None:
        super().__init__(name, n_prb, ports, 1, before=_REPLAY, ahead=0)
        for port in range(3):
            self.set_min_output_buffer(port, 8 * self.batch)
        self._told_bits = bits

    def start_run(self) -> None:
        super().start_run()
        self.learner = CausalLearner(self.cell, find_paths=False)
        self._power = 0.0  # that the filter is scaled for; 0 while there is none
        self.noise, self.bits = 1.0, self._told_bits or 0

    def outdated(self) -> bool:
        """Does the learner's new model call for a new filter?"""
        return False

    def restart(self) -> None:
        raise NotImplementedError

    def track(self, subframe: int, grid: np.ndarray) -> tuple[np.ndarray, np.ndarray | float]:
        """One subframe's channel [symbol, port, subcarrier], and the variance of its error."""
        raise NotImplementedError

    def estimate(self, grid: np.ndarray, channel: np.ndarray) -> float | np.ndarray:
        subframes = grid.reshape(_REPLAY + 1, self.cell.symbols, -1)
        first = _REPLAY
        if model := self.learner.observe(subframes[-1], self.subframe):
            self.report(self.learner.findings(), **self.learner.spectra())
            power, changed = self.learner.power, self.learner.check.change is not None
            steady = 1 / _LEVEL_TOLERANCE < self._power / power < _LEVEL_TOLERANCE
            if self.outdated() or changed or not steady:
                self._power, first = power, _REPLAY - 1 if changed else 0
                self.restart()
            self.noise = model.noise_variance / self._power
            if self._told_bits is None:
                self.bits = self._recognise(model, grid)
        if not self._power:
            return np.inf
        level = np.float32(np.sqrt(self._power))
        for index in range(first, _REPLAY + 1):
            number = (self.subframe + index - _REPLAY) % FRAME
            unit_channel, error = self.track(number, subframes[index] / level)
        channel[:] = unit_channel * level
        return (self.noise + error) * self._power

    def _recognise(self, model: SubspaceModel, grid: np.ndarray) -> int:
        cell, first = self.cell, (self.subframe - _REPLAY) % FRAME
        channel, noise = _native.lte.track(cell, first, model, grid)
        symbols, variances = _native.lte.equalize(cell, first * cell.symbols, grid, channel, noise)
        roles = cell.roles()[(first + np.arange(_REPLAY + 1)) % FRAME].reshape(grid.shape)
        payload = roles == Role.PAYLOAD.value
        return recognise(symbols[payload], variances[payload])


class AnchoredEkfEstimator(_DecisionDirected):
    """Its modes cover the span of delays that has been learnt, evenly."""

    def __init__(self, n_prb: int, ports: int, bits: int | None) -> None:
        super().__init__("lte_anchored_ekf", n_prb, ports, bits)
        self._span_s = (0.0, 0.0)

    def outdated(self) -> bool:
        """A span that is too short is mended at once; one that is too long, if clearly so."""
        (first, last), (old_first, old_last) = self.learner.span_s(), self._span_s
        slack_s = (old_last - old_first) - (last - first)
        return first < old_first or last > old_last or slack_s > 5 * _SPAN_MARGIN_S

    def restart(self) -> None:
        first, last = self.learner.span_s()
        self._span_s = first - _SPAN_MARGIN_S, last + _SPAN_MARGIN_S
        tile_starts, frequencies = tiles(self.cell.n_prb)
        delays_s = np.linspace(*self._span_s, 8 + int((last - first) / 50e-9))
        paths = responses(frequencies, delays_s) / np.sqrt(len(delays_s))
        energies, vectors = np.linalg.eigh(paths.conj().T @ paths)
        strong = vectors[:, energies > _WEAKEST_MODE * energies[-1]][:, ::-1]
        self._filter = _native.lte.AnchoredEkf(self.cell, tile_starts, (paths @ strong).T)

    def track(self, subframe: int, grid: np.ndarray) -> tuple[np.ndarray, np.ndarray | float]:
        first_symbol = subframe * self.cell.symbols
        return self._filter.track(first_symbol, grid, self.noise + _MODEL_ERROR, self.bits)


class PaperEkfEstimator(_DecisionDirected):
    """The paper has one port. With more, each port's filter trains on its pilots alone."""

    def __init__(self, n_prb: int, ports: int, bits: int | None) -> None:
        super().__init__("lte_paper_ekf", n_prb, ports, bits)

    def start_run(self) -> None:
        super().start_run()
        self._known = fixed_signals(self.cell)
        if self.cell.ports > 1:
            self._known *= self.cell.roles()[:, None] == Role.PILOT.value

    def restart(self) -> None:
        self._filters: list[Any] = []

    def track(self, subframe: int, grid: np.ndarray) -> tuple[np.ndarray, np.ndarray | float]:
        cell = self.cell
        channel = np.zeros((cell.symbols, cell.ports, grid.shape[1]), np.complex64)
        if not self._filters:
            self._start_from_least_squares(subframe, grid)
        bits_by_role = np.zeros(len(Role), np.uint8)
        if cell.ports == 1:
            bits_by_role[[Role.PAYLOAD, Role.PBCH]] = self.bits, 2
        bits = bits_by_role[cell.roles()[subframe]]
        for port, each in enumerate(self._filters):
            channel[:, port] = each.track(grid, self._known[subframe, port], bits, self.noise)
        # Through a gap, or after a burst, a^n h runs away.
        if not np.abs(channel.view(np.float32)).max() < 1e3:
            channel[:] = 0
            self.restart()
        elif not grid.any():
            self.restart()
        return channel, self.noise

    def _start_from_least_squares(self, subframe: int, grid: np.ndarray) -> None:
        frequencies, tracked = subcarriers(self.cell.n_prb), self.cell.cell_id % 3
        for port in range(self.cell.ports):
            pilots = self.cell.pilots(port)
            estimates = pilots.measure(grid, subframe)[0, 0]
            if not usable(estimates):
                self._filters = []
                return
            known = frequencies[pilots.first_subcarriers[0] :: PILOT_SPACING]
            start = interpolate(known, estimates[:, None], frequencies[tracked::3])
            self._filters.append(_native.lte.PaperEkf(start, tracked, self.noise))
