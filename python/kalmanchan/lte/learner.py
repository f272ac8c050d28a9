"""Learns the Kalman tracker's model from the pilots alone: delay modes, fading and noise."""

from dataclasses import dataclass

import numpy as np

from ..adapt.ar import ArModel
from ..adapt.spectrum import SpectrumLearner, mean_and_spread, scatter_of
from .cell import Cell, usable
from .numerology import FRAME, PILOT_SPACING, SPACING_HZ, SYMBOL_S, SYMBOLS, subcarriers

_TILE = 300  # subcarriers, on carriers of at least twice that
_DELAY_RANGE_S = (-2.5e-6, 6.5e-6)
_DOPPLERS_HZ = np.arange(-1700.0, 1701.0, 50.0)
_DOPPLER_WINDOW = 4  # subframes
_AR_ORDER = 28
_MEMORY = 50  # subframes

# A fit rests once it has seen this many subframes, and is then renewed only now and again.
_LEARNING, _REST = 60, 160
# Surprise, as a ratio either way, that ends the rest; and that discards what was learnt.
_REFIT_SURPRISE = 1.3
_FORGET_SURPRISE = 3.0


@dataclass(frozen=True, eq=False)
class SubspaceModel:
    """The C++ tracker's subspace_model."""

    modes: int
    tile_starts: np.ndarray
    basis: np.ndarray
    projection: np.ndarray
    measurement_variance: np.ndarray
    noise_variance: float
    fading: ArModel


def _tiles(n_prb: int) -> tuple[np.ndarray, np.ndarray]:
    """Each tile's first subcarrier, and the frequencies within a tile. No tile straddles DC."""
    half = 6 * n_prb
    if half < _TILE:
        return np.array([0], np.int32), subcarriers(n_prb)
    lower = np.unique([0, half - _TILE])
    return np.r_[lower, lower + half].astype(np.int32), np.arange(_TILE)


def _doppler_pattern(cell: Cell) -> np.ndarray:
    """Which subframes of a window to use: the placing with the most downlink in it."""
    windows = cell.is_downlink(np.arange(FRAME)[:, None] + np.arange(_DOPPLER_WINDOW))
    return windows[np.argmax(2 * windows.sum(1) + windows[:, 0])]


class ModelLearner:
    """Fits a spectrum of delays to the pilots of each symbol, and takes its strong eigenvectors
    as modes. Then fits a spectrum of Doppler shifts to the modes, and an AR model to that."""

    def __init__(self, cell: Cell) -> None:
        self._cell = cell
        self._tile_starts, frequencies = _tiles(cell.n_prb)
        # A second port adds little where several tiles already give snapshots.
        ports = min(cell.ports, 2) if len(self._tile_starts) == 1 else 1
        self._pilots = [cell.pilots(port) for port in range(ports)]
        width = len(frequencies)
        self._tile_pilots = (self._tile_starts[:, None] + np.arange(0, width, 6)) // PILOT_SPACING
        # One line lies at zero, where a synchronizer puts the strongest path.
        step_s = 1 / (3 * width * SPACING_HZ)
        self._delays_s = step_s * np.arange(*np.round(np.divide(_DELAY_RANGE_S, step_s)))
        self._responses = np.exp(-2j * np.pi * SPACING_HZ * np.outer(frequencies, self._delays_s))
        both_combs = self._responses[cell.cell_id % 3 :: 3]
        self._gram = both_combs.conj().T @ both_combs
        self._delay = SpectrumLearner(self._responses[::PILOT_SPACING])

        symbols = SYMBOLS * np.arange(_DOPPLER_WINDOW)[:, None] + self._pilots[0].symbols
        pattern = np.repeat(_doppler_pattern(cell), symbols.shape[1])
        self._window_rows = np.flatnonzero(pattern)
        times_s = SYMBOL_S * symbols.ravel()[pattern]
        self._doppler = SpectrumLearner(np.exp(2j * np.pi * np.outer(times_s, _DOPPLERS_HZ)))

        # The pilots [port, pilot symbol, tile, pilot] that the next Doppler windows begin with.
        self._tail = np.zeros((len(self._pilots), 0, *self._tile_pilots.shape), np.complex64)
        self._learnt_for = self._since_fit = 0
        self._noise = 0.0
        self._modes: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None

    def observe(self, grid: np.ndarray, subframe: int) -> SubspaceModel | None:
        """Takes the next subframes. Returns a new model, or None while the last one holds."""
        measured = np.stack([pilots.measure(grid, subframe) for pilots in self._pilots])
        measured = measured.reshape(len(measured), -1, measured.shape[-1])
        measured[~usable(measured)] = 0
        tiled = measured[..., self._tile_pilots]
        recent = np.concatenate([self._tail, tiled], axis=1)
        self._tail = recent[:, -4 * (_DOPPLER_WINDOW - 1) :]
        snapshots = tiled[tiled.any(axis=(2, 3))].reshape(-1, tiled.shape[-1]).astype(complex)
        if not len(snapshots):
            return None

        subframes = len(grid) // SYMBOLS
        keep = np.exp(-subframes / _MEMORY)
        scatter = scatter_of(snapshots)
        surprise = _either_way(self._delay.surprise(scatter, len(snapshots)))
        if surprise > _FORGET_SURPRISE:
            self._delay.forget()
            self._doppler.forget()
            self._learnt_for, recent = 0, tiled
        self._delay.observe(scatter, len(snapshots), keep)
        self._since_fit += subframes
        due = self._learnt_for < _LEARNING or self._since_fit >= _REST or surprise > _REFIT_SURPRISE
        self._learnt_for += subframes

        if due:
            self._fit_modes()
        if self._observe_fading(recent, keep) > _REFIT_SURPRISE and not due:
            self._fit_modes()
        elif not due:
            return None
        self._since_fit = 0
        return self._model()

    def summary(self) -> dict[str, float]:
        """What has been learnt. `doppler_hz` is that of a Jakes spectrum of the same width."""
        significant = self._delay.powers * len(self._delay.steering) > 0.2 * self._delay.noise
        powers = self._delay.powers * (significant if significant.any() else 1)
        offset_hz, spread_hz = mean_and_spread(_DOPPLERS_HZ, self._doppler_spectrum())
        return {
            "snr_db": float(10 * np.log10(self._delay.powers.sum() / self._noise)),
            "doppler_hz": float(np.sqrt(2) * spread_hz),
            "doppler_offset_hz": offset_hz,
            "delay_spread_s": mean_and_spread(self._delays_s, powers)[1],
        }

    def _fit_modes(self) -> None:
        self._delay.fit()
        powers, noise, count = self._delay.powers, self._delay.noise, len(self._delay.steering)
        # Lines near the floor cannot form a mode; leaving them out shrinks the eigenproblem.
        lines = powers >= min(0.02 * noise / count, powers.max())
        amplitudes = np.sqrt(powers[lines])[:, None]
        energies, vectors = np.linalg.eigh(
            self._gram[np.ix_(lines, lines)] * amplitudes * amplitudes.T
        )
        # A mode is worth tracking when one comb sees more than half the noise's energy in it.
        modes = int(np.clip(np.sum(energies > noise), 1, 0.8 * count))
        basis = self._responses[:, lines] @ (amplitudes * vectors[:, : -modes - 1 : -1])

        firsts = [(self._cell.cell_id + 3 * comb) % PILOT_SPACING for comb in (0, 1)]
        projection = np.linalg.pinv(np.stack([basis[first::PILOT_SPACING] for first in firsts]))
        variances = noise * (np.abs(projection) ** 2).sum(-1)
        self._modes = basis.T, projection, variances
        # The fit books some noise as weak lines. What lies outside the modes is the fairer figure.
        outside = np.eye(count) - basis[firsts[0] :: PILOT_SPACING] @ projection[0]
        self._noise = max(noise, np.vdot(outside, self._delay.covariance).real / (count - modes))

    def _observe_fading(self, recent: np.ndarray, keep: float) -> float:
        """Adds the windows in `recent`, and returns how much they surprise the Doppler fit."""
        assert self._modes
        _, projection, variances = self._modes
        # Scaled so that every mode has the same noise.
        weights = projection * np.sqrt(self._delay.noise / variances.mean(0))[:, None]
        ports, rows, tiles, count = recent.shape
        values = np.empty((ports, rows, tiles * weights.shape[1]), complex)
        for port in range(ports):
            for parity in (0, 1):
                pilots = recent[port, parity::2].reshape(-1, count)
                values[port, parity::2] = (pilots @ weights[(port + parity) % 2].T).reshape(
                    rows // 2, -1
                )
        # A window may start at any slot; those with an erased symbol are left out.
        windows = np.arange(0, rows - self._window_rows[-1], 2)[:, None] + self._window_rows
        windows = windows[np.any(values, axis=(0, 2))[windows].all(1)]
        if not len(windows):
            return 1.0
        snapshots = values[:, windows].swapaxes(2, 3).reshape(-1, windows.shape[1])
        scatter = scatter_of(snapshots)
        surprise = _either_way(self._doppler.surprise(scatter, len(snapshots)))
        if surprise > _FORGET_SURPRISE:
            self._doppler.forget()
            self._learnt_for = 0
        self._doppler.observe(scatter, len(snapshots), keep)
        return surprise

    def _doppler_spectrum(self) -> np.ndarray:
        """Of unit power. Flat until there is a fit."""
        powers = self._doppler.powers
        significant = powers * len(self._doppler.steering) > 0.2 * self._doppler.noise
        spectrum = powers * significant if significant.any() else np.ones(len(powers))
        return spectrum / spectrum.sum()

    def _model(self) -> SubspaceModel:
        assert self._modes
        basis, projection, variances = self._modes
        if self._doppler.has_snapshots:
            self._doppler.fit()
        return SubspaceModel(
            len(basis),
            self._tile_starts,
            basis.astype(np.complex64),
            projection.astype(np.complex64),
            variances.astype(np.float32),
            float(self._noise),
            ArModel.from_spectrum(_DOPPLERS_HZ * SYMBOL_S, self._doppler_spectrum(), _AR_ORDER),
        )


def _either_way(ratio: float) -> float:
    return max(ratio, 1 / max(ratio, 1e-300))
