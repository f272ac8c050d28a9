"""Searches one window of samples, over any range of carriers."""

import functools
import math
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ... import _native
from ..front_end import FrontEnd, Timing, check_samp_rate, half_bandwidth_hz
from ..numerology import BASE_RATE, BASE_SUBFRAME, PREFIXES
from .candidates import Candidate, find_candidates
from .confirmation import Confirmation, Lock
from .neighbours import Neighbour

SHORTEST_S = 0.001  # subframe 0 of an FDD cell has all that is needed

# What one pass at the base rate takes to either side, and leaves its filter room.
_PASS_REACH_HZ = 200e3
_TRIES_OF_AN_ID = 3
_SPIKE = 100.0  # times the level
_SAFE_LEVELS = 1e-12, 1e12  # whose sums single precision holds
_PEAK_OVER_LEVEL = 5.0  # of OFDM
# An SSS that noise gives in one reading of 500. Pilots that are too weak for a lock are put to the
# stricter and slower test of a neighbour only behind such an SSS.
_CLEAR_SSS_SCORE = 14.0


class Span(NamedTuple):
    """A range of carriers, against the centre of the samples."""

    centre_hz: float
    reach_hz: float

    def passes(self) -> list["Span"]:
        count = max(1, math.ceil(self.reach_hz / _PASS_REACH_HZ))
        reach_hz, low_hz = self.reach_hz / count, self.centre_hz - self.reach_hz
        return [Span(low_hz + (2 * n + 1) * reach_hz, reach_hz) for n in range(count)]


class Identity(NamedTuple):
    cell_id: int
    carrier_hz: float

    def shares_carrier(self, other: "Identity") -> bool:
        """Carriers lie at least 1.4 MHz apart, so less than half of that is an oscillator's."""
        return abs(self.carrier_hz - other.carrier_hz) < 700e3

    def is_among(self, others: Collection["Identity"]) -> bool:
        return any(self.cell_id == one.cell_id and self.shares_carrier(one) for one in others)


class Effort(NamedTuple):
    searched_s: float  # from the window's start; candidates are confirmed on all of it
    most_peaks: int
    most_tries: int


THOROUGH = Effort(math.inf, 1000, 40)
GLANCE = Effort(0.02, 128, 8)  # a strong cell's ghosts make about a hundred peaks


@dataclass(frozen=True)
class Sighting:
    """A candidate with some sign of its pilots."""

    identity: Identity
    _confirmation: Confirmation
    _samp_rate: float
    _centre_hz: float
    _level: float

    @property
    def shows_pilots(self) -> bool:
        return self._confirmation.shows_pilots

    def late_onset(self) -> float | None:
        onset = self._confirmation.late_onset()
        return onset and onset * self._samp_rate / BASE_RATE

    def lock(self) -> Lock | None:
        if not (self.shows_pilots and (lock := self._confirmation.lock())):
            return None
        step, timing = self._samp_rate / BASE_RATE, lock.timing
        carrier = timing.carrier / step + self._centre_hz / self._samp_rate
        return replace(lock, timing=Timing(timing.start * step, timing.stretch * step, carrier))

    def neighbour(self) -> Neighbour | None:
        heard = self._confirmation.heard
        return heard.itself(BASE_RATE / self._level**2, self.identity.carrier_hz)


class Acquirer:
    """`tries` counts the candidates whose pilots it has measured."""

    def __init__(self, samp_rate: float) -> None:
        self._samp_rate = check_samp_rate(samp_rate)
        self.tries = 0
        self._resampler = functools.lru_cache(maxsize=8)(_native.WindowResampler)
        self._front_ends = {name: FrontEnd(BASE_RATE, 6, PREFIXES[name]) for name in PREFIXES}

    def sightings(
        self,
        samples: np.ndarray,
        span: Span,
        cell_id: int | None,
        known: Collection[Identity],
        effort: Effort = THOROUGH,
    ) -> Iterator[Sighting]:
        """In each pass, the clearest first. The `known` are left out, and may grow meanwhile."""
        if len(samples) < int(SHORTEST_S * self._samp_rate):
            return
        searched = int(min(effort.searched_s, 1) * BASE_RATE)
        for level in _plausible_levels(samples):
            clean, gain = _without_spikes(samples, level)
            dc = clean.mean()
            for part in span.passes():
                narrow = gain * self._narrow_band(clean, dc, part)
                candidates = find_candidates(
                    narrow[:searched],
                    self._front_ends["normal"],
                    part.reach_hz,
                    cell_id,
                    effort.most_peaks,
                )
                for identity, confirmation in self._tried(narrow, candidates, part, known, effort):
                    yield Sighting(identity, confirmation, self._samp_rate, part.centre_hz, level)

    def _tried(
        self,
        narrow: np.ndarray,
        candidates: Iterator[Candidate],
        part: Span,
        known: Collection[Identity],
        effort: Effort,
    ) -> Iterator[tuple[Identity, Confirmation]]:
        tries: Counter[int] = Counter()
        for one in candidates:
            identity = Identity(one.cell_id, part.centre_hz + one.timing.carrier * BASE_RATE)
            if identity.is_among(known) or tries[one.cell_id] == _TRIES_OF_AN_ID:
                continue
            confirmation = Confirmation(narrow, self._front_ends[one.cyclic_prefix], one)
            self.tries += 1
            if confirmation.shows_pilots or one.score > _CLEAR_SSS_SCORE:
                yield identity, confirmation
            tries[one.cell_id] += 1
            if tries.total() == effort.most_tries:
                return

    def _narrow_band(self, clean: np.ndarray, dc: complex, part: Span) -> np.ndarray:
        """Around the middle six resource blocks, at the base rate."""
        rate, step, piece = self._samp_rate, self._samp_rate / BASE_RATE, BASE_SUBFRAME
        edge_hz = half_bandwidth_hz(6) + part.reach_hz + 10e3
        resampler = self._resampler(edge_hz / rate, (BASE_RATE - edge_hz) / rate)
        starts, carrier = np.arange(0, len(clean), piece * step), part.centre_hz / rate
        pieces = resampler.extract(clean, starts, step, piece, dc, carrier, carrier * starts)
        return pieces.ravel()[: round(len(clean) / step)]


def _without_spikes(samples: np.ndarray, level: float) -> tuple[np.ndarray, np.float32]:
    """And the gain that brings them to unit level. Usually they need no copy."""
    parts, (least, most) = samples.view(np.float32), _SAFE_LEVELS
    if least < level < most and -_SPIKE * level < parts.min() <= parts.max() < _SPIKE * level:
        return samples, np.float32(1 / level)
    with np.errstate(all="ignore"):
        parts = parts / np.float32(level)
    parts[~(np.abs(parts) < _SPIKE)] = 0
    return parts.view(np.complex64), np.float32(1)


def _plausible_levels(samples: np.ndarray) -> list[float]:
    """Where a minority of the samples is far louder than the rest, the cell may be in either."""
    with np.errstate(all="ignore"):
        sizes = np.abs(samples[::61])
    audible = sizes[np.isfinite(sizes) & (sizes > 0)]
    if not len(audible):
        return []
    brief, loud, usual = map(float, np.quantile(audible, (0.98, 0.9, 0.5)))
    is_clipped = _PEAK_OVER_LEVEL * brief > _SPIKE * loud
    return [brief] * is_clipped + [loud] + [usual] * (loud > _SPIKE * usual)
