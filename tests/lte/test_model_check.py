"""What runs in C++ between the fits: when it calls for one, and the levels that it measures."""

import numpy as np
import pytest
from gnuradio.kalmanchan.lte.cell import Cell
from gnuradio.kalmanchan.lte.learning.learner import ModelLearner
from gnuradio.kalmanchan.lte.pilot_correlations import PilotCorrelations
from gnuradio.kalmanchan.lte.pilot_power import pilot_sums
from support import gaussian

SUBFRAMES = 120


def still_grid(cell, delays_s=(0.0, 1e-6), drift_s=0.0):
    """Port 0's pilots at 20 dB, through paths that may all move by `drift_s` after 60 subframes."""
    pilots, width = cell.pilots(0), 12 * cell.n_prb
    sent = np.zeros((10, cell.symbols, width), np.complex64)
    for row, (symbol, first) in enumerate(
        zip(pilots.symbols, pilots.first_subcarriers, strict=True)
    ):
        sent[:, symbol, first::6] = pilots.values[:, row]
    hertz = 15e3 * np.r_[-width // 2 : 0, 1 : width // 2 + 1]
    moved_s = drift_s * np.clip(np.arange(SUBFRAMES) / 60 - 1, 0, 1)[:, None, None]
    channel = sum(np.exp(-2j * np.pi * hertz * (delay + moved_s)) for delay in delays_s)
    grid = np.tile(sent, (SUBFRAMES // 10, 1, 1)) * np.complex64(channel / len(delays_s) ** 0.5)
    return grid + 0.1 * gaussian(0, *grid.shape)


def fits_of(cell, grid):
    """By the subframe that ends each batch with a fit: where a change began, or None."""
    learner, fits = ModelLearner(cell), {}
    for first in range(0, SUBFRAMES, 10):
        if learner.observe(grid[first : first + 10].reshape(-1, grid.shape[-1]), 0):
            change = learner.check.change
            fits[first + 10] = None if change is None else first + change
    return fits


SCHEDULED = dict.fromkeys((10, 20, 40))


@pytest.mark.kernel
@pytest.mark.parametrize("level", [1e-12, 1e12])
def test_what_calls_for_a_fit(simd_target, level):
    cell = Cell(1, 6)
    grid = still_grid(cell) * np.float32(level)
    assert fits_of(cell, grid) == SCHEDULED

    def spoilt(first, end, gain=1, noise=0.0):
        changed = grid.copy()
        changed[first:end] *= gain
        changed[first:end] += noise * level * gaussian(1, *grid[first:end].shape)
        return fits_of(cell, changed)

    assert spoilt(73, 76, gain=0) == spoilt(73, 74, gain=np.nan) == SCHEDULED
    assert spoilt(73, None, gain=1j)[80] == 73
    # One loud subframe at the end of a batch is a change only if the next bears it out.
    assert spoilt(79, None, noise=0.3)[90] == 79
    assert spoilt(70, None, noise=0.09)[80] is None


@pytest.mark.kernel
def test_paths_that_drift_call_for_a_fit():
    cell = Cell(1, 50)
    assert fits_of(cell, still_grid(cell)) == SCHEDULED
    assert fits_of(cell, still_grid(cell, drift_s=3e-9)).keys() > SCHEDULED.keys()


@pytest.mark.kernel
def test_the_levels_sums_leave_out_uplink_erasures_and_bursts(simd_target):
    cell = Cell(1, 15, duplex="tdd", downlink=0b0000100011)
    grid = still_grid(cell, [0.0])[:10]
    kept = grid[[0, 1, 5]][:, cell.pilots(0).symbols].reshape(12, -1)[2:]
    grid[0, 0], grid[0, 4], grid[2] = np.nan, 100 * grid[0, 4], 2 * grid[2]
    profile, total, symbols = pilot_sums(cell, grid.reshape(140, -1), 0)
    assert symbols == 10 and total == pytest.approx(np.sum(np.abs(kept) ** 2) / 15, rel=1e-5)
    assert profile.argmax() == 0 and profile.mean() == pytest.approx(10.1, rel=0.03)


def test_a_burst_of_noise_in_silence_shows_no_pilots():
    for seed in range(20):
        grid = 1e-3 * gaussian(seed, 14 * 40, 72)
        grid[:14] *= 1e3
        assert PilotCorrelations.measure(grid, Cell(1, 6), 0).significance < 3.5
