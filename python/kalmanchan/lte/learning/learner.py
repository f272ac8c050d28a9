"""Learns the Kalman tracker's model from the pilots alone: delay modes, fading and noise."""

import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ... import _native
from ...adapt.ar import ArModel
from ...adapt.spectrum import mean_and_spread
from ...blocks.reports import Findings
from ...blocks.status import Spectrum
from ..cell import Cell, energies, is_lone_burst
from ..numerology import FRAME, PILOT_SPACING, SPACING_HZ
from .doppler import DopplerLearner
from .modes import NOISE_FLOOR, DelayGrid, Lines, Modes, tiles
from .paths import PathFinder
from .statistics import Statistics

# All in subframes.
_SHORT_MEMORY = _native.lte.ModelCheck.short_memory
_LONGEST_REST = 800  # between fits; until then each rest is longer than all before it
_BEFORE_PATHS = 15  # seen before paths are looked for
_FIRST_PATH_PAUSE, _LONGEST_PATH_PAUSE = 80, 5000
_LONGEST_CAUSAL_STRIDE = 5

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


class Expectation(NamedTuple):
    """As in kernels/lte/surprise_meter.h."""

    modes: int
    tile_starts: np.ndarray
    to_values: np.ndarray
    to_pilots: np.ndarray
    last_values: np.ndarray
    noise: float
    ici: float
    window_slots: np.ndarray
    whitening: np.ndarray
    beside: np.ndarray
    steady_slots: int


def _correlation(pilots: np.ndarray) -> float:
    """Of neighbours in [symbol, pilot]. Two echoes may cancel at one spacing, but not at both."""
    row = pilots.astype(complex).ravel()
    return float(max(abs(np.vdot(row[:-apart], row[apart:])) for apart in (1, 2)))


def _are_correlated(pilots: np.ndarray) -> bool:
    """Is there a channel in them? The fitted power cannot tell, since a fit to noise alone reads up
    to -4 dB."""
    deviation = np.square(np.abs(pilots), dtype=float).sum() / np.sqrt(pilots.size)
    return bool(_correlation(pilots) > _CORRELATED_DEVIATIONS * deviation)


def _second_port_helps(cell: Cell, pilots: np.ndarray) -> bool:
    """It adds little where several tiles already give snapshots, unless the first one's antenna is
    far weaker."""
    if len(pilots) == 1 or len(tiles(cell.n_prb)[0]) == 1:
        return True
    first, second = (_correlation(port[port.any(-1)]) for port in pilots)
    return second > _WEAK_PORT * first


class ModelLearner:
    """A fit to the recent pilots gives the delay modes, and a fit to the modes' values their
    fading. `check` keeps those pilots, and between fits checks that new ones bear the model out."""

    lines: Lines  # of the last fit
    _noise: float
    _ici: float
    _sees_channel: bool
    _snr: float  # as measured, since the fitted paths of a still channel need not add in power
    _longest_stride, _may_be_slow = 1, True

    def __init__(self, cell: Cell, find_paths: bool = True) -> None:
        self._cell, self.check = cell, _native.lte.ModelCheck(cell, self._longest_stride)
        self._grid, self.doppler = DelayGrid(cell), DopplerLearner(cell)
        self._finder = PathFinder(cell) if find_paths else None
        self._earlier: Findings | None = None
        self._uses_paths, self._grid_size, self._path_pause = False, 0, _FIRST_PATH_PAUSE
        self._next_path_search, self._has_chosen_ports = _BEFORE_PATHS, False

    def observe(self, grid: np.ndarray, subframe: int) -> SubspaceModel | None:
        """Takes the next subframes. Returns a new model, or None while the last one holds."""
        return self.fit() if self.check.observe(grid, subframe % FRAME) else None

    def fit(self) -> SubspaceModel | None:
        """For when `check` calls for it. If the channel has become another, the model is that of
        the new one. None if nothing was heard."""
        if self.check.change is not None:
            # The paths remain, as the first guess of this fit.
            self._grid.spectrum.forget()
            self.doppler.forget()
            self._next_path_search = _BEFORE_PATHS
        with np.errstate(all="ignore"):
            pilots = self.check.trusted_pilots()
            if not (self._has_chosen_ports or _second_port_helps(self._cell, pilots)):
                self.check.keep_one_port()
                pilots = pilots[:1]
            self._has_chosen_ports = True
            return self._fit(pilots)

    @property
    def power(self) -> float:
        return float(self.lines.powers.sum())

    def findings(self) -> Findings:
        """A change may be one spoilt symbol, so the old ones hold for a while after it."""
        if self._earlier and self.check.age < _SHORT_MEMORY:
            return replace(self._earlier, tracking=self._sees_channel)
        offset_hz, spread_hz = self.doppler.centre_and_spread_hz() or (None, None)
        findings = Findings(
            tracking=self._sees_channel,
            snr_db=float(10 * np.log10(self._snr)),
            doppler_hz=spread_hz and float(np.sqrt(2) * spread_hz),
            doppler_offset_hz=offset_hz,
            delay_spread_s=mean_and_spread(*self.lines.above(0.2))[1],
        )
        self._earlier = findings if self.check.age >= _SHORT_MEMORY else None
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

    def _fit(self, pilots: np.ndarray) -> SubspaceModel | None:
        pilots[:, is_lone_burst(energies(pilots).sum(0))] = 0
        seen = np.asarray(pilots.any(-1))
        if not seen.any():
            self.check.heard_nothing()
            return None
        modes = self._fit_modes(pilots, seen)
        self._sees_channel = _are_correlated(pilots[seen])
        values, left = modes.split(pilots)
        # The fits book some noise as weak lines. What lies outside the modes is the fairer figure.
        noises, floor = modes.noise_in(left), NOISE_FLOOR * self.power
        self._noise = max(float(noises[seen].mean()), floor)
        usual = seen & ~is_lone_burst(noises.sum(0))
        total = np.mean(np.abs(pilots[usual]) ** 2, dtype=float)
        self._snr = max(float(total / max(noises[usual].mean(), floor) - 1), _LOWEST_SNR)
        self.doppler.fit(values, self._may_be_slow)
        self._ici = self.power * (2 * np.pi / SPACING_HZ) ** 2 * self.doppler.mean_square_hz() / 12
        age = self.check.age
        rest = age - 1 if age < 2 * _SHORT_MEMORY else 4 * age
        self.check.expect(self._expectation(modes, values), min(rest, _LONGEST_REST))
        return self._model(modes)

    def _expectation(self, modes: Modes, values: np.ndarray) -> Expectation:
        by_symbol = values.reshape(len(values), -1, values.shape[-1])
        finder = self._finder if self._uses_paths else None
        return Expectation(
            modes.basis.shape[1],
            modes.tile_starts // PILOT_SPACING,
            modes.projection.swapaxes(1, 2) / modes.value_gains,
            (modes.combs * modes.value_gains).swapaxes(1, 2),
            by_symbol[:, -_native.lte.ModelCheck.overlap :].swapaxes(1, 2),
            self._noise,
            self._ici,
            self.doppler.wide.slots,
            self.doppler.whitening,
            finder.beside if finder else np.empty(0),
            finder.slots if finder else 1,
        )

    def _fit_modes(self, pilots: np.ndarray, seen: np.ndarray) -> Modes:
        """The paths' where they are fewer than the grid's. After each failure to find such paths,
        the search pauses for longer."""
        finder, paths = self._finder, None
        searches = finder and (self._uses_paths or self.check.age >= self._next_path_search)
        if finder and searches and not self.check.paths_are_restless:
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
            self.check.forget_drifts()
            self._next_path_search = self.check.age + self._path_pause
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

    _longest_stride, _may_be_slow = _LONGEST_CAUSAL_STRIDE, False
