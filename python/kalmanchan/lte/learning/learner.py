"""Learns the Kalman tracker's model from the pilots alone: delay modes, fading and noise."""

import copy
from dataclasses import dataclass, replace

import numpy as np

from ...adapt.ar import ArModel
from ...adapt.spectrum import mean_and_spread
from ...blocks.reports import Findings
from ...blocks.status import Spectrum
from ..cell import Cell, Pilots, energies, is_lone_burst, usable
from ..numerology import FRAME, SPACING_HZ
from .doppler import DopplerLearner
from .modes import NOISE_FLOOR, DelayGrid, Lines, Modes, tiles
from .paths import PathFinder
from .statistics import Statistics
from .surprises import Surprises

# All in subframes.
_MEMORY, _SHORT_MEMORY = 100, 20
_LONGEST_REST = 800  # between fits; until then each rest is longer than all before it
_BEFORE_PATHS = 15  # seen before paths are looked for
_FIRST_PATH_PAUSE, _LONGEST_PATH_PAUSE = 80, 5000
_WINDOW_OVERLAP = 8  # slots of values that the next Doppler windows begin with
_LONGEST_CAUSAL_STRIDE = 5

_REFIT_SURPRISE = 1.3  # a ratio to the fit, either way, that ends a rest
# A drift counts as so many, and a quiet check takes one off: paths are given up after two drifts in
# a row, or if they drift at more than one check in four.
_DRIFT_WEIGHT, _MOST_DRIFTS = 3, 6
_WEAK_PORT = 4.0  # a ratio of powers that fading seldom holds across a wide carrier
_LOWEST_SNR = 0.01  # that 100 subframes of the narrowest cell can tell from none
# ICI is cancelled when it is this much of the noise.
_ICI_WORTH_CANCELLING = 0.12
# A correlation of white noise passes this many deviations with a chance of exp(-16), or 1e-7.
_CORRELATED_DEVIATIONS = 4.0


@dataclass(frozen=True, eq=False)
class SubspaceModel:
    """The C++ tracker's subspace_model. The equalizer is told its ICI too."""

    modes: int
    tile_starts: np.ndarray
    basis: np.ndarray
    projection: np.ndarray
    measurement_variance: np.ndarray
    noise_variance: float
    fading: ArModel
    slot_fading: ArModel
    interpolation: np.ndarray
    ici_variance: float


def _correlation(pilots: np.ndarray) -> float:
    """Of neighbours in [symbol, pilot]. Two echoes may cancel at one spacing, but not at both."""
    row = pilots.astype(complex).ravel()
    return float(max(abs(np.vdot(row[:-apart], row[apart:])) for apart in (1, 2)))


def _are_correlated(pilots: np.ndarray) -> bool:
    """Is there a channel in them? The fitted power cannot tell, since a fit to noise alone reads up
    to -4 dB."""
    deviation = np.square(np.abs(pilots), dtype=float).sum() / np.sqrt(pilots.size)
    return bool(_correlation(pilots) > _CORRELATED_DEVIATIONS * deviation)


def _ports_to_learn(cell: Cell, grid: np.ndarray, subframe: int) -> list[Pilots]:
    """A second port adds little where several tiles already give snapshots, unless the first one's
    antenna is far weaker."""
    ports = [cell.pilots(port) for port in range(min(cell.ports, 2))]
    if len(ports) == 1 or len(tiles(cell.n_prb)[0]) == 1:
        return ports
    estimates = (pilots.measure(grid, subframe) for pilots in ports)
    first, second = (_correlation(one[usable(one)]) for one in estimates)
    return ports if second > _WEAK_PORT * first else ports[:1]


class ModelLearner:
    """Keeps the recent pilots. A fit to them gives the delay modes, and a fit to the modes' values
    their fading. Between fits it only checks that new pilots bear the model out."""

    lines: Lines  # of the last fit
    _pilots: list[Pilots]
    _last_values: np.ndarray
    _last_loudest: float
    _sees_channel: bool
    _snr: float  # as measured, since the fitted paths of a still channel need not add in power

    def __init__(self, cell: Cell, find_paths: bool = True, may_be_slow: bool = True) -> None:
        self._cell, self._may_be_slow = cell, may_be_slow
        self._grid, self.doppler = DelayGrid(cell), DopplerLearner(cell)
        self._finder = PathFinder(cell) if find_paths else None
        self.change: int | None = None
        self._earlier: Findings | None = None
        self._uses_paths, self._grid_size, self._path_pause = False, 0, _FIRST_PATH_PAUSE
        self._start_over()

    def _start_over(self) -> None:
        """The paths remain, as the first guess of the next fit."""
        self._grid.spectrum.forget()
        self.doppler.forget()
        self._history: list[np.ndarray] = []  # by subframe: [port, slot, pilot symbol, pilot]
        self._modes: Modes | None = None
        self._noise = self._ici = 0.0
        self._doubtful = 0  # subframes at the end that may belong to another channel
        self._age = self._next_fit = self._drifts = 0
        self._next_path_search = _BEFORE_PATHS

    def observe(self, grid: np.ndarray, subframe: int) -> SubspaceModel | None:
        """Takes the next subframes. Returns a new model, or None while the last one holds.

        If the channel has become another, `change` is then the subframe of `grid` where it did so,
        which may be negative, and the model is that of the new channel.
        """
        if not self._history:
            self._pilots = _ports_to_learn(self._cell, grid, subframe)
        measured = np.stack([pilots.measure(grid, subframe) for pilots in self._pilots], axis=1)
        measured[~usable(measured)] = 0
        count = len(measured)
        self._history += list(measured.reshape(count, len(self._pilots), 2, 2, -1))
        self._age += count
        self.change = None
        with np.errstate(all="ignore"):
            due = not self._modes or self._check(self._modes, count)
            del self._history[:-_MEMORY]
            if due or self._age >= self._next_fit:
                return self._fit()
        return None

    @property
    def power(self) -> float:
        return float(self.lines.powers.sum())

    def findings(self) -> Findings:
        """A change may be one spoilt symbol, so the old ones hold for a while after it."""
        if self._earlier and self._age < _SHORT_MEMORY:
            return replace(self._earlier, tracking=self._sees_channel)
        offset_hz, spread_hz = self.doppler.centre_and_spread_hz() or (None, None)
        findings = Findings(
            tracking=self._sees_channel,
            snr_db=float(10 * np.log10(self._snr)),
            doppler_hz=spread_hz and float(np.sqrt(2) * spread_hz),
            doppler_offset_hz=offset_hz,
            delay_spread_s=mean_and_spread(*self.lines.above(0.2))[1],
        )
        self._earlier = findings if self._age >= _SHORT_MEMORY else None
        return findings

    def spectra(self) -> dict[str, Spectrum]:
        paths = Spectrum.of(*self.lines.above(0.2), "s")
        return {"delay_profile": paths, "doppler_spectrum": self.doppler.reported()}

    def span_s(self) -> tuple[float, float]:
        """The first and the last delay that stand out of the noise."""
        delays_s, _ = self.lines.above(1.0)
        return float(delays_s.min()), float(delays_s.max())

    def statistics(self) -> Statistics:
        paths = self.lines.above(0.0 if self._uses_paths else 0.05)
        return Statistics(*paths, self._noise, copy.deepcopy(self.doppler.wide).autocorrelation)

    def _check(self, modes: Modes, count: int) -> bool:
        """Do the newest `count` subframes call for a fit?"""
        fresh, count = count, count + self._doubtful
        seen = self._measure(modes, count)
        odd, start = seen.odd_at_the_end(), seen.change()
        if start is not None:
            kept = self._history[start - count :]
            self._start_over()
            self._history, self._age, self.change = kept, len(kept), fresh - len(kept)
            return True
        self._doubtful = int(count - odd[0]) if len(odd) and count - odd[0] < FRAME else 0
        trusted_slots = seen.values.shape[1] - 2 * self._doubtful
        self._last_values = seen.values[:, :trusted_slots][:, -_WINDOW_OVERLAP:]
        return self._needs_refit(seen, count)

    def _measure(self, modes: Modes, count: int) -> Surprises:
        """The newest `count` subframes against the model."""
        values, left = modes.split(np.concatenate(self._history[-count:], axis=1))
        seen = values[..., 0] != 0
        noises = modes.noise_in(left).sum((0, 2)).reshape(-1, 2).sum(1)
        noises /= self._noise * seen.sum((0, 2)).reshape(-1, 2).sum(1)
        values = np.concatenate([self._last_values, values], axis=1)
        by_slot = self.doppler.surprises(values)[-2 * count :]
        loudest = np.fmax.reduce(noises, initial=self._last_loudest)
        self._last_loudest = np.fmax.reduce(noises[-_WINDOW_OVERLAP // 2 :], initial=1)
        return Surprises(
            noises, np.fmax.reduce(by_slot.reshape(-1, 2), axis=1), loudest, values, left
        )

    def _needs_refit(self, seen: Surprises, count: int) -> bool:
        """For the same channel: have its noise, its fading or its paths moved from the fit?"""
        trusted = seen.heard[seen.heard < count - self._doubtful]
        if not len(trusted):
            return False
        noise, fadings = float(seen.noises[trusted].mean()), seen.fadings[trusted]
        fading = float(np.mean(fadings[~np.isnan(fadings)].tolist() or [1]))
        # Unlike noise, ICI comes and goes with the fading.
        limit = _REFIT_SURPRISE + min(self._ici / self._noise, 1) / 2
        if fading < min(noise, 1) / limit:
            # The fading has slowed, and only new pilots can show by how much.
            del self._history[: -max(count, _SHORT_MEMORY)]
        drifted = False
        if self._uses_paths and self._finder:
            drifted = self._finder.has_drifted(seen.left, noise * self._noise)
            self._drifts = self._drifts + _DRIFT_WEIGHT if drifted else max(self._drifts - 1, 0)
        return drifted or not (1 / limit < noise < limit and 1 / limit < fading < limit)

    def _fit(self) -> SubspaceModel | None:
        pilots = np.concatenate(self._history[: len(self._history) - self._doubtful], axis=1)
        pilots[:, is_lone_burst(energies(pilots).sum(0))] = 0
        seen = pilots.any(-1)
        if not seen.any():
            self._age = self._age if self._modes else 0
            return None
        self._modes = modes = self._fit_modes(pilots, seen)
        self._sees_channel = _are_correlated(pilots[seen])
        values, left = modes.split(pilots)
        self._last_values, self._last_loudest = values[:, -_WINDOW_OVERLAP:].copy(), 1.0
        # The fits book some noise as weak lines. What lies outside the modes is the fairer figure.
        noises, floor = modes.noise_in(left), NOISE_FLOOR * self.power
        self._noise = max(float(noises[seen].mean()), floor)
        usual = seen & ~is_lone_burst(noises.sum(0))
        total = np.mean(np.abs(pilots[usual]) ** 2, dtype=float)
        self._snr = max(float(total / max(noises[usual].mean(), floor) - 1), _LOWEST_SNR)
        self.doppler.fit(values, self._may_be_slow)
        self._ici = self.power * (2 * np.pi / SPACING_HZ) ** 2 * self.doppler.mean_square_hz() / 12
        rest = self._age - 1 if self._age < 2 * _SHORT_MEMORY else 4 * self._age
        self._next_fit = self._age + min(rest, _LONGEST_REST)
        return self._model(modes)

    def _fit_modes(self, pilots: np.ndarray, seen: np.ndarray) -> Modes:
        """The paths' where they are fewer than the grid's. After each failure to find such paths,
        the search pauses for longer."""
        finder, paths = self._finder, None
        searches = finder and (self._uses_paths or self._age >= self._next_path_search)
        if finder and searches and self._drifts < _MOST_DRIFTS:
            paths = finder.fit(pilots, self.doppler.steady_slots())
        if not (paths and self._uses_paths and paths.size <= self._grid_size):
            on_grid = self._grid.fit(pilots[seen])
            self._grid_size, self.lines = on_grid.size + 2, self._grid.lines()
        self._uses_paths = bool(paths and paths.size <= self._grid_size)
        if finder and paths and self._uses_paths:
            self.lines = finder.lines()
            return paths
        if finder and searches:
            finder.forget()
            self._next_path_search, self._drifts = self._age + self._path_pause, 0
            self._path_pause = min(8 * self._path_pause, _LONGEST_PATH_PAUSE)
        return on_grid

    def _model(self, modes: Modes) -> SubspaceModel:
        doppler, fading = self.doppler, self.doppler.symbol_model()
        pays = doppler.wide.learner.fitted and self._ici > _ICI_WORTH_CANCELLING * self._noise
        return SubspaceModel(
            modes.basis.shape[1],
            modes.tile_starts,
            modes.basis.T,
            modes.projection,
            (self._noise * modes.noise_gains).astype(np.float32),
            self._noise,
            fading,
            doppler.slot_model() if doppler.is_slow else fading,
            np.array(doppler.interpolation() if doppler.is_slow else [], np.complex64),
            self._ici if pays else 0.0,
        )


class CausalLearner(ModelLearner):
    """Takes one subframe at a time. A first model comes at once; then it looks less often."""

    def __init__(self, cell: Cell, find_paths: bool = True) -> None:
        super().__init__(cell, find_paths, may_be_slow=False)
        self._unseen: list[np.ndarray] = []
        self._stride = 1

    def observe(self, grid: np.ndarray, subframe: int) -> SubspaceModel | None:
        self._unseen.append(grid.copy())
        if len(self._unseen) < self._stride:
            return None
        model = super().observe(np.concatenate(self._unseen), (subframe + 1 - self._stride) % FRAME)
        settled = self._modes and self.change is None
        self._unseen = []
        self._stride = min(self._stride + 1, _LONGEST_CAUSAL_STRIDE) if settled else 1
        return model
