"""Cells that show by their pilots, and not by a MIB.

The test is the power that port 0's pilots gather at one delay. To any other signal the pilots are
random signs, so that power is no heavier-tailed than a sum of exponentials, whose weights follow
from how far the samples repeat from frame to frame. Chernoff's bound on it sets the threshold.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, linalg

from ... import _native
from ..cell import Cell, usable
from ..numerology import FRAME, PILOT_SPACING, middle
from ..pilot_power import PilotPower, pilot_sums

FALSE_ALARMS = 1e-5  # in one look at a carrier, at most
_CELL_IDS = 504
_MOST_PRB = 50  # more would cost time, and a neighbour may be narrower
_TILES = {6: 1, 15: 2, 25: 2, 50: 4}  # a delay resolves about 0.5 us, and so gathers a cluster
_DELAYS = 64
_LIMIT = 3.0  # times the median: more is a spur
_STRONG_MODE = 3.0  # times the median, which noise does not reach in a frame's symbols


@dataclass(frozen=True)
class Neighbour:
    cell_id: int
    duplex: str
    cyclic_prefix: str
    offset_hz: float
    rsrp_db: float
    rsrq_db: float
    shown_by: str  # "sync" if its PSS and SSS were read too, otherwise "pilots"


@dataclass(frozen=True, eq=False)
class Heard:
    """Whole subframes at one cell's timing, from the one with the number `subframe`."""

    cell: Cell
    grid: np.ndarray
    subframe: int

    def itself(self, samp_rate: float, offset_hz: float) -> Neighbour | None:
        """That cell, if its pilots bear it out."""
        shown = _shown(self, [self.cell.cell_id])
        return _measured(self, self.grid, shown[0], samp_rate, offset_hz, "sync") if shown else None

    def others(self, samp_rate: float, offset_hz: float) -> list[Neighbour]:
        """Those that share its frame timing to within the prefix, as cells of one site or of a
        synchronized network do."""
        n_prb = min(self.cell.n_prb, _MOST_PRB)
        cell, grid = self.cell.but(n_prb=n_prb), middle(self.grid, n_prb)
        rest = Heard(cell, _without_pilots(cell, grid, self.subframe), self.subframe)
        found = (
            _measured(rest, grid, cell_id, samp_rate, offset_hz, "pilots")
            for shift in range(PILOT_SPACING)
            for cell_id in _shown(rest, range(shift, _CELL_IDS, PILOT_SPACING))
            if cell_id != cell.cell_id
        )
        return [neighbour for neighbour in found if neighbour]


def _measured(
    rest: Heard, whole: np.ndarray, cell_id: int, samp_rate: float, offset_hz: float, by: str
) -> Neighbour | None:
    """The pilots' power is that in the `rest`, and the total is that of the `whole`."""
    cell, power = rest.cell.but(cell_id=cell_id), PilotPower(samp_rate)
    power.add(pilot_sums(cell, whole, rest.subframe, rest.grid))
    if not (levels := power.read()):
        return None
    return Neighbour(cell_id, cell.duplex, cell.cyclic_prefix, offset_hz, **levels, shown_by=by)


def _without_pilots(cell: Cell, grid: np.ndarray, subframe: int) -> np.ndarray:
    """Takes the cell's own pilots out: in each symbol, the part of them that lies at its delays."""
    rest = grid.copy()
    subframes, size = rest.reshape(-1, cell.symbols, rest.shape[-1]), 2 * cell.n_prb
    for port in range(min(cell.ports, 2)):
        pilots = cell.pilots(port)
        estimates = pilots.measure(grid, subframe).astype(complex)
        if not len(heard := estimates[usable(estimates.astype(np.complex64))]):
            continue
        # Averaged along its diagonals, the covariance has this cell's delays, and others are white.
        spectrum = (
            np.abs(fft.fft(heard / np.linalg.norm(heard, axis=1, keepdims=True), 2 * size)) ** 2
        )
        energies, vectors = np.linalg.eigh(linalg.toeplitz(fft.ifft(spectrum.mean(0))[:size]))
        own = vectors[:, energies > _STRONG_MODE * np.median(energies)]
        # Other pilots lose as large a share of their amplitude as is taken of the dimensions.
        left = (estimates - estimates @ own.conj() @ own.T) / (1 - own.shape[1] / size)
        left *= pilots.values[(subframe + np.arange(len(left))) % FRAME]
        for row, symbol in enumerate(pilots.symbols):
            subframes[:, symbol, pilots.first_subcarriers[row] :: PILOT_SPACING] = left[:, row]
    return rest


@functools.lru_cache(maxsize=32)
def _sequences(cell: Cell, cell_ids: Sequence[int]) -> np.ndarray:
    """[id, pilot symbol of a frame and tile, pilot]"""
    values = _native.lte.pilots_of_cells(cell, cell_ids)
    return values.reshape(len(cell_ids), -1, values.shape[-1] // _TILES[cell.n_prb])


def _by_frame(heard: Heard, cell_id: int) -> np.ndarray:
    """What lies on that cell's pilots, as [pilot symbol of a frame and tile, frame, pilot]. Each
    row has unit energy, or none."""
    cell = heard.cell.but(cell_id=cell_id)
    pilots = cell.pilots(0)
    subframes = heard.grid.reshape(-1, cell.symbols, heard.grid.shape[-1])
    places = zip(pilots.symbols, pilots.first_subcarriers, strict=True)
    combs = np.stack([subframes[:, symbol, first::PILOT_SPACING] for symbol, first in places], 1)
    combs[~(usable(combs) & cell.is_downlink(heard.subframe + np.arange(len(combs)))[:, None])] = 0
    after = -(heard.subframe + len(combs)) % FRAME
    frames = np.pad(combs.astype(complex), ((heard.subframe, after), (0, 0), (0, 0)))
    rows = frames.reshape(len(frames) // FRAME, -1, combs.shape[-1] // _TILES[cell.n_prb])
    sizes = np.abs(rows)
    limits = _LIMIT * np.median(sizes, -1, keepdims=True)
    rows *= np.minimum(sizes, limits) / (sizes + 1e-300)
    rows /= np.linalg.norm(rows, axis=-1, keepdims=True) + 1e-300
    return rows.swapaxes(0, 1).astype(np.complex64)


def _threshold(rows: np.ndarray) -> float:
    weights = np.linalg.eigvalsh(rows @ rows.conj().swapaxes(1, 2)).ravel().astype(float)
    if not weights.max() > 0:
        return math.inf
    slopes = np.linspace(0.02, 0.98, 49) / weights.max()
    cumulants = -np.log1p(-np.outer(slopes, weights)).sum(1)
    # Twice the ids: those at a cell's timing, and as many that the SSS may put forward.
    return float(np.min((cumulants + math.log(2 * _CELL_IDS * _DELAYS / FALSE_ALARMS)) / slopes))


def _shown(heard: Heard, cell_ids: Sequence[int]) -> list[int]:
    """Those among ids that share their places."""
    if not len(heard.grid):
        return []
    rows = _by_frame(heard, cell_ids[0])
    plain = Cell(0, heard.cell.n_prb, cyclic_prefix=heard.cell.cyclic_prefix)
    sent, products = _sequences(plain, tuple(cell_ids)), rows.swapaxes(1, 2) @ rows.conj()
    # The delay profile is the transform of the diagonals' sums, so frames can be summed first.
    lags = np.empty((len(sent), sent.shape[-1]), np.complex64)
    conjugates = sent.conj()
    for lag in range(sent.shape[-1]):
        pairs = conjugates[..., lag:] * sent[..., : sent.shape[-1] - lag]
        lags[:, lag] = pairs.reshape(len(sent), -1) @ np.diagonal(products, -lag, 1, 2).ravel()
    peaks = fft.hfft(lags, _DELAYS).max(1)
    return [cell_ids[n] for n in np.flatnonzero(peaks > _threshold(rows))]
