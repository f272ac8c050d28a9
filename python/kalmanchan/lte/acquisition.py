"""Turns a stretch of samples into cells that are confirmed by their pilots and their MIB."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .. import _native, checks
from . import downlink_symbols, pbch
from .cell import ALL_SUBFRAMES, Cell
from .front_end import EDGE_TOLERANCE, FrontEnd, Timing, check_samp_rate, half_bandwidth_hz
from .learning.learner import ModelLearner
from .numerology import BASE_RATE, BASE_SUBFRAME, FRAME, PREFIXES
from .pilot_correlations import PilotCorrelations, delay_of_turn, pilot_gaps
from .sync_search import HALF_FRAME, Candidate, find_candidates

WINDOW_S = 0.08
SHORTEST_S = 0.0099  # one frame, less a clock error
MAX_CFO_HZ = 150e3

_MAX_CANDIDATES = 40
_GLANCE_PEAKS = 16
_SPIKE = 100.0  # times the usual level
_ALWAYS_DOWNLINK = 0b0000100001


@dataclass(frozen=True)
class Lock:
    cell: Cell  # with its whole bandwidth
    timing: Timing  # of the first whole subframe
    subframe: int  # that subframe's number
    coherence: float
    symbols: tuple[int, ...]  # by subframe: so many at its start are downlink


class Acquirer:
    """Searches `max_cfo_hz` either side of `cfo_hz`."""

    def __init__(self, samp_rate: float) -> None:
        self._samp_rate = check_samp_rate(samp_rate)
        self._front_ends = {name: FrontEnd(BASE_RATE, 6, PREFIXES[name]) for name in PREFIXES}

    def find_all(
        self, samples: np.ndarray, cfo_hz: float, max_cfo_hz: float, cell_id: int | None
    ) -> list[Lock]:
        for level in _plausible_levels(samples):
            narrow = self._narrow_band(samples, level, cfo_hz, max_cfo_hz)
            if locks := list(self._search(narrow, cfo_hz, max_cfo_hz, cell_id)):
                return locks
        return []

    def find_one(
        self, samples: np.ndarray, cfo_hz: float, max_cfo_hz: float, cell_id: int | None
    ) -> Lock | None:
        """The cell with the clearest synchronization signals. Most show in a glance at a frame."""
        for level in _plausible_levels(samples):
            narrow = self._narrow_band(samples, level, cfo_hz, max_cfo_hz)
            for glance in (True, False):
                if lock := next(self._search(narrow, cfo_hz, max_cfo_hz, cell_id, glance), None):
                    return lock
        return None

    def _search(
        self,
        narrow: np.ndarray,
        cfo_hz: float,
        max_cfo_hz: float,
        cell_id: int | None,
        glance: bool = False,
    ) -> Iterator[Lock]:
        searched, peaks = (narrow[: 2 * HALF_FRAME], _GLANCE_PEAKS) if glance else (narrow, None)
        if len(searched) < SHORTEST_S * BASE_RATE or not searched.any():
            return
        tries: Counter[int] = Counter()
        confirmed = set()
        front_ends = self._front_ends
        for candidate in find_candidates(
            searched, front_ends["normal"], max_cfo_hz, cell_id, peaks
        ):
            if candidate.cell_id in confirmed or tries[candidate.cell_id] == 3:
                continue
            if lock := _Confirmation(narrow, front_ends[candidate.cyclic_prefix], candidate).run():
                confirmed.add(candidate.cell_id)
                yield self._at_input_rate(lock, cfo_hz)
            tries[candidate.cell_id] += 1
            if tries.total() == _MAX_CANDIDATES:
                return

    def _narrow_band(
        self, samples: np.ndarray, level: float, cfo_hz: float, max_cfo_hz: float
    ) -> np.ndarray:
        """The middle six resource blocks at the base rate, at unit level, without DC or spikes."""
        with np.errstate(all="ignore"):
            parts = samples.view(np.float32) / np.float32(level)
        if not -_SPIKE < parts.min() <= parts.max() < _SPIKE:
            parts[~(np.abs(parts) < _SPIKE)] = 0
        clean = parts.view(np.complex64)
        rate, step, piece = self._samp_rate, self._samp_rate / BASE_RATE, BASE_SUBFRAME
        edge_hz = half_bandwidth_hz(6) + max_cfo_hz + 10e3
        resampler = _native.WindowResampler(edge_hz / rate, (BASE_RATE - edge_hz) / rate)
        starts, carrier = np.arange(0, len(samples), piece * step), cfo_hz / rate
        pieces = resampler.extract(
            clean, starts, step, piece, clean.mean(), carrier, carrier * starts
        )
        return pieces.ravel()[: round(len(samples) / step)]

    def _at_input_rate(self, lock: Lock, cfo_hz: float) -> Lock:
        step, timing = self._samp_rate / BASE_RATE, lock.timing
        carrier = timing.carrier / step + cfo_hz / self._samp_rate
        timing = Timing(timing.start * step, timing.stretch * step, carrier)
        return replace(lock, timing=timing)


def _plausible_levels(samples: np.ndarray) -> list[float]:
    """Where a minority of the samples is far louder than the rest, the cell may be in either."""
    with np.errstate(all="ignore"):
        sizes = np.abs(samples[::61])
    audible = sizes[np.isfinite(sizes) & (sizes > 0)]
    if not len(audible):
        return []
    loud, usual = np.quantile(audible, (0.9, 0.5))
    return [loud, usual] if loud > _SPIKE * usual else [loud]


def check_search(cfo_hz: float, max_cfo_hz: float, samp_rate: float) -> None:
    checks.number("cfo_hz", cfo_hz, -samp_rate / 2, samp_rate / 2)
    checks.number("max_cfo_hz", max_cfo_hz, 0, 300e3)


class _Confirmation:
    """Refines one candidate on its pilots, and reads its MIB."""

    def __init__(self, samples: np.ndarray, front_end: FrontEnd, candidate: Candidate) -> None:
        self._samples, self._front_end, self._candidate = samples, front_end, candidate
        downlink = _ALWAYS_DOWNLINK if candidate.duplex == "tdd" else ALL_SUBFRAMES
        self._cell = Cell(
            candidate.cell_id, 6, 1, candidate.duplex, downlink, candidate.cyclic_prefix
        )
        self._subframe = 0
        self._demodulate(candidate.timing)

    def run(self) -> Lock | None:
        # A wrong cell id still scores about 0.05 on a strong cell, the same in every frame.
        if self._pilots.significance < 3.5 or self._pilots.coherence < 0.1:
            return None
        self._refine_timing()
        self._resolve_carrier()
        whole = downlink_symbols.whole_subframes(self._cell, self._all_pilots, self._numbers)
        self._cell = self._cell.but(downlink=whole)
        self._demodulate(self._timing)
        self._refine_timing()
        if not (found := self._read_mib()):
            return None
        cell = self._cell.but(ports=found[0], n_prb=found[1])
        symbols = downlink_symbols.leading_symbols(cell, self._all_pilots, self._numbers)
        return Lock(cell, self._timing, self._subframe, self._pilots.coherence, symbols)

    def _demodulate(self, timing: Timing) -> None:
        """Moves to the first whole subframe, and measures the pilots from there on."""
        skipped = int(np.ceil(-(timing.start + EDGE_TOLERANCE) / timing.stretch / BASE_SUBFRAME))
        self._timing = timing.later(skipped * BASE_SUBFRAME)
        self._subframe = (self._subframe + skipped) % FRAME
        count = self._timing.subframes_before(len(self._samples))
        self._numbers = (self._subframe + np.arange(count)) % FRAME
        self._grid = self._front_end.subframes(self._samples, self._timing, count)
        self._all_pilots = PilotCorrelations.measure(self._grid, self._cell, self._subframe)
        self._downlink = self._cell.is_downlink(self._numbers)
        self._pilots = self._all_pilots.only(self._downlink)

    def _refine_timing(self) -> None:
        """Fits a line to the mean delay."""
        times = BASE_SUBFRAME * np.flatnonzero(self._downlink)
        # Over a few frames, fading moves the mean delay more than any clock error does.
        reach = 100e-6 if len(self._samples) > 6 * HALF_FRAME else 0.0
        slopes = np.linspace(-reach, reach, 401)
        turns = np.outer(slopes, times) / delay_of_turn(1.0)
        sums = np.exp(-1j * turns) @ self._pilots.across.sum(1)
        best = np.abs(sums).argmax()
        timing = self._timing.later(delay_of_turn(np.angle(sums[best])))
        self._demodulate(timing.but(stretch=timing.stretch * (1 + slopes[best])))

    def _resolve_carrier(self) -> None:
        """Each gap alone repeats every few kilohertz; the three together do not within 14."""
        turns, sync = self._pilots.turns(), self._candidate.sync_turn
        turns = np.r_[turns, sync / abs(sync) * np.abs(turns).mean()]
        errors = np.linspace(-7e3, 7e3, 561) / BASE_RATE
        gaps = np.r_[pilot_gaps(self._cell), self._candidate.sync_gap]
        fit = (np.exp(-2j * np.pi * np.outer(errors, gaps)) @ turns).real
        carrier = self._timing.carrier + errors[fit.argmax()]
        if self._cell.cyclic_prefix == "extended":
            # Its gaps are equal, so only the leak between subcarriers tells their aliases apart.
            carrier = max(carrier + np.arange(-2, 3) / gaps[0], key=self._coherence_at)
        self._demodulate(self._timing.but(carrier=carrier))
        carrier += self._pilots.carrier_error(gaps[:2])
        self._timing = self._timing.but(carrier=carrier)

    def _coherence_at(self, carrier: float) -> float:
        self._demodulate(self._timing.but(carrier=carrier))
        return self._pilots.coherence

    def _read_mib(self) -> tuple[int, int] | None:
        """The cell's ports and resource blocks."""
        step = self._cell.symbols
        grid = self._grid * np.repeat(self._downlink, step)[:, None]
        if not (model := ModelLearner(self._cell, find_paths=False).observe(grid, self._subframe)):
            return None
        channel, noise = _native.lte.track(self._cell.but(ports=4), self._subframe, model, grid)
        frames = [slice(at, at + step) for at in step * np.flatnonzero(self._numbers == 0)]

        votes: Counter[tuple[int, int, int]] = Counter()
        for ports in (2, 1, 4):
            cell, soft = self._cell.but(ports=ports), []
            for index, at in enumerate(frames):
                symbols, variances = _native.lte.equalize(
                    cell, 0, grid[at], channel[at, :ports], noise[at]
                )
                soft.append(pbch.soft_bits(symbols, variances, cell))
                if mib := pbch.decode(np.array(soft[-pbch.PERIOD :]), cell):
                    reading = ports, mib.n_prb, (mib.frame_number - index) % 1024
                    votes[reading] += 1
                    if votes[reading] == 2:
                        return reading[:2]
        # Among so many guesses a CRC passes by chance now and then, so one MIB alone is trusted
        # only where the pilots leave no doubt.
        if len(votes) == 1 and self._pilots.coherence > 0.3 and self._pilots.significance > 5:
            return next(iter(votes))[:2]
        return None
