"""The delay modes that the tracker follows, and the even grid of delays that usually gives them."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...adapt.spectrum import SpectrumLearner, scatter_of
from ..cell import Cell
from ..numerology import PILOT_SPACING, SPACING_HZ, subcarriers
from .statistics import responses

DELAY_RANGE_S = (-2.5e-6, 6.5e-6)
MAX_MODES = 40
NOISE_FLOOR = 1e-9  # of the channel's power; low, so that a synthetic signal is followed closely
_TILE = 300  # subcarriers, on carriers of at least twice that


def tiles(n_prb: int) -> tuple[np.ndarray, np.ndarray]:
    """Each tile's first subcarrier, and the frequencies within a tile. No tile straddles DC."""
    half = 6 * n_prb
    if half < _TILE:
        return np.array([0], np.int32), subcarriers(n_prb)
    lower = np.unique([0, half - _TILE])
    return np.r_[lower, lower + half].astype(np.int32), np.arange(_TILE)


def cut(pilots: np.ndarray, tile_starts: np.ndarray, count: int) -> np.ndarray:
    """From [..., pilot] to [..., tile, pilot], with `count` pilots to a tile."""
    if count * len(tile_starts) == pilots.shape[-1]:
        return pilots.reshape(*pilots.shape[:-1], -1, count)
    return pilots[..., tile_starts[:, None] // PILOT_SPACING + np.arange(count)]


class Lines(NamedTuple):
    """A spectrum of delays."""

    delays_s: np.ndarray
    powers: np.ndarray
    energies: np.ndarray  # on the pilots of one symbol and tile, over the noise

    def above(self, least_energy: float) -> tuple[np.ndarray, np.ndarray]:
        """The delays and powers of those with enough energy, or of the strongest."""
        clear = self.energies >= min(least_energy, self.energies.max())
        return self.delays_s[clear], self.powers[clear]


@dataclass(frozen=True, eq=False)
class Modes:
    """A tile's channel is `basis` times independent values of unit power."""

    tile_starts: np.ndarray
    basis: np.ndarray  # [subcarrier, mode]
    combs: np.ndarray  # [comb, pilot, mode]: the basis at the pilots
    projection: np.ndarray  # [comb, mode, pilot]: from pilots to values

    @classmethod
    def of_paths(
        cls, cell: Cell, tile_starts: np.ndarray, paths: np.ndarray, least_energy: float
    ) -> "Modes":
        """The eigenvectors of `paths` [subcarrier, path] of which one comb sees enough."""
        both_combs = paths[cell.cell_id % 3 :: 3]
        energies, vectors = np.linalg.eigh(both_combs.conj().T @ both_combs / 2)
        count = int(
            np.clip(np.sum(energies > least_energy), 1, min(0.4 * len(both_combs), MAX_MODES))
        )
        basis = paths @ vectors[:, : -count - 1 : -1]
        firsts = [(cell.cell_id + 3 * comb) % PILOT_SPACING for comb in (0, 1)]
        combs = np.stack([basis[first::PILOT_SPACING] for first in firsts])
        adjoints = combs.conj().swapaxes(1, 2)
        grams = adjoints @ combs
        # The loading only matters where one comb cannot tell two modes apart.
        projection = np.linalg.inv(grams * (1 + 1e-10 * np.eye(count))) @ adjoints
        single = (each.astype(np.complex64) for each in (basis, combs, projection))
        return cls(tile_starts, *single)

    @property
    def size(self) -> int:
        """Values in the whole band."""
        return len(self.tile_starts) * self.basis.shape[1]

    @functools.cached_property
    def noise_gains(self) -> np.ndarray:
        """[comb, mode]: a value's variance over the noise's."""
        return (np.abs(self.projection.astype(complex)) ** 2).sum(-1)

    @functools.cached_property
    def value_gains(self) -> np.ndarray:
        """[mode]: by how much a value's noise is larger than a pilot's."""
        return np.sqrt(self.noise_gains.mean(0), dtype=np.float32)

    def split(self, pilots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From [port, slot, pilot symbol, pilot]: the values [port, slot, pilot symbol, tile and
        mode], scaled to have the pilots' noise; and what the modes leave of the pilots."""
        count, gains = self.combs.shape[1], self.value_gains
        tiled = cut(pilots, self.tile_starts, count)
        values = np.empty((*pilots.shape[:3], self.size), np.complex64)
        left = np.empty(tiled.shape, np.complex64)
        for port, symbol in np.ndindex(len(pilots), 2):
            comb, seen = (port + symbol) % 2, tiled[port, :, symbol]
            found = seen.reshape(-1, count) @ self.projection[comb].T
            values[port, :, symbol] = (found / gains).reshape(len(seen), -1)
            left[port, :, symbol] = seen - (found @ self.combs[comb].T).reshape(seen.shape)
        return values, left.reshape(*pilots.shape[:3], -1)

    def noise_in(self, left: np.ndarray) -> np.ndarray:
        """For each pilot symbol, from what `split` left."""
        parts = left.view(np.float32)
        return np.einsum("...i,...i", parts, parts, dtype=float) / (left.shape[-1] - self.size)


class DelayGrid:
    """Fits a power to each delay of an even grid. Wide carriers are cut into tiles, which share
    the fit. That suits any channel, and keeps its cost the same at every bandwidth."""

    def __init__(self, cell: Cell) -> None:
        self._cell = cell
        self._tile_starts, frequencies = tiles(cell.n_prb)
        # One line lies at zero, where a synchronizer puts the strongest path.
        step_s = 1 / (3 * len(frequencies) * SPACING_HZ)
        self._delays_s = step_s * np.arange(*np.round(np.divide(DELAY_RANGE_S, step_s)))
        self._responses = responses(frequencies, self._delays_s)
        self.spectrum = SpectrumLearner(self._responses[::PILOT_SPACING], NOISE_FLOOR)

    def fit(self, pilots: np.ndarray) -> Modes:
        """`pilots` is [pilot symbol, pilot]."""
        spectrum, count = self.spectrum, len(self.spectrum.steering)
        snapshots = cut(pilots, self._tile_starts, count).reshape(-1, count).astype(complex)
        spectrum.observe(scatter_of(snapshots), len(snapshots), keep=0)
        spectrum.fit()
        # Lines near the floor cannot form a mode; leaving them out shrinks the eigenproblem.
        energies = self.lines().energies
        lines = energies >= min(0.02, energies.max())
        paths = self._responses[:, lines] * np.sqrt(spectrum.powers[lines])
        return Modes.of_paths(self._cell, self._tile_starts, paths, spectrum.noise / 2)

    def lines(self) -> Lines:
        powers, count = self.spectrum.powers, len(self.spectrum.steering)
        return Lines(self._delays_s, powers, powers * count / self.spectrum.noise)
