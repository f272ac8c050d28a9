"""Confirms a candidate by its pilots and its MIB, in samples at 1.92 MS/s."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ... import _native
from .. import downlink_symbols, pbch
from ..cell import ALL_SUBFRAMES, ALWAYS_DOWNLINK, Cell, energies, is_lone_burst
from ..front_end import EDGE_TOLERANCE, FrontEnd, Timing
from ..learning.learner import ModelLearner
from ..numerology import BASE_RATE, BASE_SUBFRAME, FRAME, FRAME_NUMBERS
from ..pilot_correlations import PilotCorrelations, delay_of_turn, pilot_gaps
from .candidates import HALF_FRAME, MAX_CLOCK_ERROR, Candidate
from .neighbours import Heard

# A wrong cell id still has a coherence of about 0.05 on a strong cell, the same in every frame.
_MIN_SIGNIFICANCE, _MIN_COHERENCE = 3.5, 0.1
_SURE_SIGNIFICANCE, _SURE_COHERENCE = 5.0, 0.3
_LATE_SUBFRAMES = 20  # as far as the follower starts before its window
_ABSENT = 0.25  # of the later coherence; no fade that lasts so long leaves a MIB


@dataclass(frozen=True)
class Lock:
    cell: Cell  # with its whole bandwidth
    timing: Timing  # of the first whole subframe
    subframe: int  # that subframe's number
    coherence: float
    symbols: tuple[int, ...]  # by subframe: so many at its start are downlink
    mib: pbch.Mib  # of that subframe's frame


def _show(pilots: PilotCorrelations) -> bool:
    return pilots.significance >= _MIN_SIGNIFICANCE and pilots.coherence >= _MIN_COHERENCE


class Confirmation:
    """Refines one candidate on its pilots, and reads its MIB."""

    _all_pilots: PilotCorrelations
    _pilots: PilotCorrelations  # of the downlink

    def __init__(self, samples: np.ndarray, front_end: FrontEnd, candidate: Candidate) -> None:
        self._samples, self._front_end, self._candidate = samples, front_end, candidate
        downlink = ALWAYS_DOWNLINK if candidate.duplex == "tdd" else ALL_SUBFRAMES
        self._cell = Cell(
            candidate.cell_id, 6, 1, candidate.duplex, downlink, candidate.cyclic_prefix
        )
        self._subframe = 0
        self._demodulate(candidate.timing)
        # Port 0 may be the faded one; but a cell without port 1 has data in its places.
        with_one, of_one = (self._cell, self._all_pilots, self._pilots), self._pilots.significance
        self._cell = self._cell.but(ports=2)
        self._measure()
        if self._pilots.significance <= of_one:
            self._cell, self._all_pilots, self._pilots = with_one
        self.heard = Heard(self._cell, self._grid, self._subframe)

    @property
    def shows_pilots(self) -> bool:
        return _show(self._pilots)

    def late_onset(self) -> float | None:
        """The sample at which the pilots begin, if that is too late to time them from the start."""
        across = self._all_pilots.across.sum(1) * self._downlink
        total = across.sum()
        # The time from which their sum stands out most, if each subframe adds the same noise.
        later = np.cumsum((across * total.conj()).real[::-1])[::-1]
        first = int(np.argmax(later / np.sqrt(np.arange(len(later), 0, -1)))) if total else 0
        is_after = np.arange(len(across)) >= first
        before, after = (self._all_pilots.only(self._downlink & s) for s in (~is_after, is_after))
        is_new = not _show(before) and before.coherence < _ABSENT * after.coherence
        if first > _LATE_SUBFRAMES and is_new and after.significance > _SURE_SIGNIFICANCE:
            return self._timing.later(first * BASE_SUBFRAME).start
        return None

    def lock(self) -> Lock | None:
        self._refine_timing()
        self._resolve_carrier()
        whole = downlink_symbols.whole_subframes(self._cell, self._all_pilots, self._numbers)
        self._cell = self._cell.but(downlink=whole)
        self._demodulate(self._timing)
        self._refine_timing()
        if not (found := self._read_mib()):
            return None
        ports, mib = found
        cell = self._cell.but(ports=ports, n_prb=mib.n_prb)
        symbols = downlink_symbols.leading_symbols(cell, self._all_pilots, self._numbers)
        return Lock(cell, self._timing, self._subframe, self._pilots.coherence, symbols, mib)

    def _demodulate(self, timing: Timing) -> None:
        """Moves to the first whole subframe, and measures the pilots from there on."""
        skipped = int(np.ceil(-(timing.start + EDGE_TOLERANCE) / timing.stretch / BASE_SUBFRAME))
        self._timing = timing.later(skipped * BASE_SUBFRAME)
        self._subframe = (self._subframe + skipped) % FRAME
        count = self._timing.subframes_before(len(self._samples))
        self._numbers = (self._subframe + np.arange(count)) % FRAME
        self._grid = self._front_end.subframes(self._samples, self._timing, count)
        self._grid[is_lone_burst(energies(self._grid))] = 0
        self._measure()

    def _measure(self) -> None:
        self._all_pilots = PilotCorrelations.measure(self._grid, self._cell, self._subframe)
        self._downlink = self._cell.is_downlink(self._numbers)
        self._pilots = self._all_pilots.only(self._downlink)

    def _refine_timing(self) -> None:
        """Fits a line to the mean delay."""
        times = BASE_SUBFRAME * np.flatnonzero(self._downlink)
        # Over a few frames, fading moves the mean delay more than any clock error does.
        reach = MAX_CLOCK_ERROR if len(self._samples) > 6 * HALF_FRAME else 0.0
        slopes = np.linspace(-reach, reach, 501)
        turns = np.outer(slopes, times) / delay_of_turn(1.0)
        sums = np.exp(-1j * turns) @ self._pilots.across.sum(1)
        best = np.abs(sums).argmax()
        timing = self._timing.later(delay_of_turn(np.angle(sums[best])))
        self._demodulate(timing.but(stretch=timing.stretch * (1 + slopes[best])))

    def _resolve_carrier(self) -> None:
        """Each gap alone repeats every few kilohertz; the three together do not within 14."""
        turns, sync = self._pilots.turns(), self._candidate.sync_turn
        turns = np.r_[turns, sync / (abs(sync) or 1) * np.abs(turns).mean()]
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

    def _read_mib(self) -> tuple[int, pbch.Mib] | None:
        """The cell's ports, and the MIB of the frame that the first subframe is in."""
        step = self._cell.symbols
        grid = self._grid * np.repeat(self._downlink, step)[:, None]
        if not (model := ModelLearner(self._cell, find_paths=False).observe(grid, self._subframe)):
            return None
        channel, noise = _native.lte.track(self._cell.but(ports=4), self._subframe, model, grid)
        frames = [slice(at, at + step) for at in step * np.flatnonzero(self._numbers == 0)]

        votes: Counter[tuple[int, pbch.Mib]] = Counter()
        for ports in (2, 1, 4):
            cell, soft = self._cell.but(ports=ports), []
            for index, at in enumerate(frames):
                symbols, variances = _native.lte.equalize(
                    cell, 0, grid[at], channel[at, :ports], noise[at]
                )
                soft.append(pbch.soft_bits(symbols, variances, cell))
                if mib := pbch.decode(np.array(soft[-pbch.PERIOD :]), cell):
                    number = (mib.frame_number - index - bool(self._subframe)) % FRAME_NUMBERS
                    reading = ports, replace(mib, frame_number=number)
                    votes[reading] += 1
                    if votes[reading] == 2:
                        return reading
        # Among so many guesses a CRC passes by chance now and then, so one MIB alone is trusted
        # only where the pilots leave no doubt.
        if (
            len(votes) == 1
            and self._pilots.coherence > _SURE_COHERENCE
            and self._pilots.significance > _SURE_SIGNIFICANCE
        ):
            return next(iter(votes))
        return None
