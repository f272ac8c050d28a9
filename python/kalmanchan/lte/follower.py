"""Follows a cell that has been found: its timing, its carrier, and whether it is still there."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from .acquisition import Lock
from .front_end import FrontEnd
from .numerology import BASE_FFT, BASE_RATE, BASE_SUBFRAME, FRAME, middle
from .pilot_correlations import PilotCorrelations, pilot_gaps
from .sync_signals import SYNC_SUBCARRIERS, sss, sync_symbols
from .timing_loop import TimingLoop

BATCH = 5  # subframes, so that every batch holds one SSS

_MIN_SIGNIFICANCE = 2.2
_MAX_DELAY = 5.0  # base samples
_DC_SAMPLES = 1 << 15  # of a batch; more would only cost time
# The carrier loop weighs a batch as a fit to this many would: few at first, then more. It is slow
# so that fading does not shake it; the Kalman tracker absorbs what it leaves.
_FIRST_MEMORY, _LAST_MEMORY = 30, 150


class Follower:
    def __init__(self, lock: Lock, samp_rate: float, n_prb: int, antennas: int) -> None:
        self.cell = lock.cell.but(n_prb=min(n_prb, lock.cell.n_prb))
        # More pilots than these would only cost time.
        self._watched = self.cell.but(n_prb=min(self.cell.n_prb, 25))
        self.timing, self.subframe = lock.timing, lock.subframe
        self._samp_rate = samp_rate
        self._front_end = FrontEnd(samp_rate, self.cell.n_prb, self.cell.prefix)
        self.window_lead = self._front_end.window_lead
        self._gaps = pilot_gaps(self._watched)
        self._memory, self._timing_loop = _FIRST_MEMORY, TimingLoop(self.cell)
        self._slide = 0.0  # base samples by which the next batch is to end later
        self._dc: list[complex | None] = [None] * antennas

    @property
    def cfo_hz(self) -> float:
        return self.timing.carrier * self._samp_rate

    @property
    def clock_ppm(self) -> float:
        """Positive if the input's sample clock runs faster than its stated rate."""
        return (self.timing.stretch * BASE_RATE / self._samp_rate - 1) * 1e6

    @property
    def margin(self) -> int:
        """Input samples that a batch needs on each side of it."""
        return self._front_end.reach + int(8 * self.timing.stretch)

    def advance(
        self, antennas: Sequence[np.ndarray], origin: int, count: int
    ) -> tuple[list[np.ndarray], bool]:
        """Demodulates the next `count` subframes from each antenna's samples, of which the first
        has the number `origin`. Returns their symbols, with all but the downlink erased, and
        whether the cell was in them."""
        # Timing slides and never steps: at the edge of a wide carrier, a step of a few
        # nanoseconds would be a jump of phase for the tracker.
        stretch = self.timing.stretch
        sliding = self.timing.but(stretch=stretch * (1 + self._slide / (BATCH * BASE_SUBFRAME)))
        local = sliding.but(start=sliding.start - origin)
        span = slice(max(0, int(local.start)), int(local.later(count * BASE_SUBFRAME).start))
        numbers = self.subframe + np.arange(count)
        grids, clear, heard = [], [], []
        for antenna, samples in enumerate(antennas):
            self._track_dc(antenna, samples[span][:_DC_SAMPLES])
            grid = self._front_end.subframes(samples, local, count, self._dc[antenna] or 0)
            grid.reshape(count, -1)[~self.cell.is_downlink(numbers)] = 0
            grids.append(grid)
            pilots = PilotCorrelations.measure(
                middle(grid, self._watched.n_prb), self._watched, self.subframe
            )
            if (
                pilots.significance > _MIN_SIGNIFICANCE
                and abs(pilots.delay) < _MAX_DELAY
                and not self._sss_is_elsewhere(grid, numbers)
            ):
                clear.append(grid)
                heard.append(pilots)
        self.timing = sliding.later(count * BASE_SUBFRAME).but(stretch=stretch)
        self._slide = 0.0
        if heard:
            self._steer(clear, sum(heard[1:], heard[0]))
        self.subframe = (self.subframe + count) % FRAME
        return grids, bool(heard)

    def _track_dc(self, antenna: int, samples: np.ndarray) -> None:
        with np.errstate(all="ignore"):
            # Summed by columns, which NumPy vectorises.
            mean = complex(samples[: len(samples) // 512 * 512].reshape(-1, 512).mean(0).mean())
            level = float(np.abs(samples[::251]).mean(dtype=float))
        if not np.isfinite(abs(mean) + level):
            return
        # An estimate that far out is left over from a burst or a change of gain.
        dc = self._dc[antenna]
        stale = dc is None or abs(dc - mean) > level / 4
        self._dc[antenna] = mean if dc is None or stale else dc + 0.1 * (mean - dc)

    def _steer(self, grids: list[np.ndarray], pilots: PilotCorrelations) -> None:
        n, timing = self._memory, self.timing
        self._slide, longer = self._timing_loop.steer(grids, self.subframe, pilots.delay)
        self.timing = timing.but(
            stretch=timing.stretch * (1 + longer / (BATCH * BASE_SUBFRAME)),
            carrier=timing.carrier + 4 / n * pilots.carrier_error(self._gaps) / timing.stretch,
        )
        self._memory = min(n + 1, _LAST_MEMORY)

    def _sss_is_elsewhere(self, grid: np.ndarray, numbers: np.ndarray) -> bool:
        """The pilots cannot see a slip by a multiple of 11 us; the SSS can."""
        for index in np.flatnonzero(numbers % 5 == 0):
            place = sync_symbols(self.cell.duplex, self.cell.symbols)[0]
            symbol = middle(grid[index * self.cell.symbols + place], 6)
            response = symbol[SYNC_SUBCARRIERS].astype(complex)
            with np.errstate(all="ignore"):
                response *= sss(self.cell.cell_id, numbers[index] // 5)
                profile = np.abs(fft.ifft(response, BASE_FFT)) ** 2
                near, far = max(profile[:11].max(), profile[-10:].max()), profile[11:-10].max()
                # Noise peaks at about 5 times the mean.
                if far > 3 * near and far > 10 * profile.mean():
                    return True
        return False
