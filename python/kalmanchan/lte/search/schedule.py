"""Decides which stretches of a stream are searched, how widely and how hard.

The C++ `cell_watcher` brings the windows that are asked for here, and follows the cells found.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ... import checks
from .acquisition import GLANCE, THOROUGH, Acquirer, Effort, Identity, Span
from .confirmation import Lock
from .neighbours import Neighbour

WINDOW_S = 0.08
MAX_CFO_HZ = 150e3
WIDENED_HZ = 330e3  # 120 ppm of 2.7 GHz
LARGEST_REACH_HZ = 500e3
KNOWN_CFO_HZ = 7.5e3  # the reach of a search for a cell that has been seen before
# Cells of one carrier differ by their Doppler shifts alone, but the PSS is searched in half steps.
_SAME_CARRIER_HZ = 15e3

_GLANCE_PERIOD_S = 2 * WINDOW_S  # a burst of a quarter second holds a whole glance
_GLANCES_PER_WIDE_ONE = 4
_MISSES_PER_WIDENING = 16
_FIRST_REST_S, _LONGEST_REST_S = 1.28, 5.12  # between thorough looks, while there are cells
# Noise leads to two or three tries in a window. Another signal, or a cell without a MIB, leads to
# so many that a search of every window would fall far behind a radio.
_BUSY_TRIES, _BUSY_MISSES = 20, 3
_ONSET_MARGIN_S = 0.001

Known = tuple[int, float]  # a serial, and the carrier in cycles per sample


def check_search(cfo_hz: float, max_cfo_hz: float, samp_rate: float) -> Span:
    return Span(
        checks.number("cfo_hz", cfo_hz, -samp_rate / 2, samp_rate / 2),
        checks.number("max_cfo_hz", max_cfo_hz, 0, LARGEST_REACH_HZ),
    )


def widened(span: Span) -> Span:
    """As far as a search goes after a miss. A reach that the user chose is kept."""
    return span._replace(reach_hz=WIDENED_HZ) if span.reach_hz == MAX_CFO_HZ else span


@dataclass
class _Look:
    """One window, and what has come of it."""

    antennas: np.ndarray
    known: list[Identity]
    may_defer: bool
    has_failed_mib: bool = False
    locks: list[Lock] = field(default_factory=list)
    onsets: list[float] = field(default_factory=list)  # of cells that are left to the next


class CellSearch:
    """With no cell in hand it searches every window. With some, in a busy band, or if `is_sparse`,
    it only glances now and then, and takes a closer look at what is new. The default reach widens
    after a miss. `has_skipped` tells whether it has left any samples out.

    hand_over(lock): makes the follower's cell. The lock counts from the stream's start.
    on_neighbour: is told of cells without a MIB. Without it, only the first cell is looked for.
    """

    def __init__(
        self,
        samp_rate: float,
        antennas: int,
        span: Span,
        cell_id: int | None,
        hand_over: Callable[[Lock], Any],
        on_neighbour: Callable[[Neighbour], None] | None = None,
        is_sparse: bool = False,
    ) -> None:
        self._acquirer, self._rate, self._antennas = Acquirer(samp_rate), samp_rate, antennas
        self._span, self._cell_id, self._is_sparse = span, cell_id, is_sparse
        self._hand_over, self._on_neighbour = hand_over, on_neighbour
        self._ids: dict[int, int] = {}  # of the cells in the follower's hands, by serial
        self._wanted: list[Identity] = []  # lost, or glimpsed
        self._glimpsed: list[Identity] = []  # since the last thorough look
        self.has_skipped = False
        self._misses = self._busy_misses = self._glances = 0
        self._thorough_at, self._rest_s = 0.0, _FIRST_REST_S
        self._glance_at: int | None = None
        self._closer_look_at: int | None = None

    def __call__(
        self,
        samples: np.ndarray,
        start: int,
        is_last: bool,
        held: Sequence[Known],
        lost: Sequence[Known],
    ) -> tuple[list[Any], int, int]:
        """The cells found, and the start and the length of the next window."""
        known = [self._identity(one) for one in held]
        if lost:
            self._wanted = [self._identity(one) for one in lost]
            self._glance_at, self._misses, self._busy_misses = None, 0, 0
        self._ids = {serial: self._ids[serial] for serial, _ in held}
        look = _Look(samples.reshape(self._antennas, -1), known, not is_last)
        window, end = int(WINDOW_S * self._rate), start + look.antennas.shape[1]
        glance, is_glance = int(GLANCE.searched_s * self._rate), start == self._glance_at
        self._glance_at = None
        if not is_glance or end - start > glance:
            self._search(look, start)
        elif self._glimpse(look):
            self._closer_look_at = start
            return [], start, window

        clearest_first = sorted(look.locks, key=lambda lock: -lock.coherence)
        cells = [self._handed(lock, start) for lock in clearest_first]
        if look.onsets:
            self._thorough_at = 0
            return cells, start + int(min(look.onsets) - _ONSET_MARGIN_S * self._rate), window
        if not (look.known or self._is_sparse or self._busy_misses >= _BUSY_MISSES):
            return cells, end, window
        self.has_skipped |= not is_last
        later, self._wanted = start + int(_GLANCE_PERIOD_S * self._rate), []
        if later >= self._thorough_at:
            return cells, later, window
        self._glance_at = later
        return cells, later, glance

    def _identity(self, known: Known) -> Identity:
        return Identity(self._ids[known[0]], known[1] * self._rate)

    def _handed(self, lock: Lock, start: int) -> Any:
        timing = lock.timing.but(start=lock.timing.start + start)
        cell = self._hand_over(replace(lock, timing=timing))
        self._ids[cell.serial] = lock.cell.cell_id
        if abs(timing.carrier * self._rate - self._span.centre_hz) > self._span.reach_hz:
            self._span = widened(self._span)  # the receiver is that far off, for other cells too
        return cell

    def _search(self, look: _Look, start: int) -> None:
        for cell_id, carrier_hz in self._wanted:
            self._confirm(look, Span(carrier_hz, KNOWN_CFO_HZ), cell_id)
        is_enough = look.known or start == self._closer_look_at
        if is_enough and self._wanted and start < self._thorough_at:
            return
        tries = self._acquirer.tries + _BUSY_TRIES * self._antennas
        self._confirm(look, self._span, self._cell_id)
        if not look.known and not look.onsets:
            self._widen(look)
        self._glimpsed, self._misses = [], 0 if look.known else self._misses + 1
        is_busy = look.has_failed_mib or self._acquirer.tries >= tries
        self._busy_misses = self._busy_misses + 1 if is_busy and not look.known else 0
        self._thorough_at = start + self._rest_s * self._rate
        self._rest_s = _LONGEST_REST_S if look.known or self._is_sparse else _FIRST_REST_S

    def _widen(self, look: _Look) -> None:
        (centre_hz, near_hz), far_hz = self._span, widened(self._span).reach_hz
        is_due = self._misses % _MISSES_PER_WIDENING == 0
        if far_hz == near_hz:
            return
        for sign in (-1, 1):
            side = Span(centre_hz + sign * (far_hz + near_hz) / 2, (far_hz - near_hz) / 2)
            self._confirm(look, side, self._cell_id, THOROUGH if is_due else GLANCE)
        if look.onsets:
            self._span = widened(self._span)

    def _confirm(
        self, look: _Look, span: Span, cell_id: int | None, effort: Effort = THOROUGH
    ) -> None:
        """Adds the cells of a span to the look."""
        for samples in look.antennas:
            if look.locks and not self._on_neighbour:
                return
            for seen in self._acquirer.sightings(samples, span, cell_id, look.known, effort):
                if look.may_defer and (onset := seen.late_onset()):
                    look.onsets.append(onset)
                elif lock := seen.lock():
                    look.locks.append(lock)
                    look.known.append(seen.identity)
                    if not self._on_neighbour:
                        return
                else:
                    look.has_failed_mib |= seen.shows_pilots
                    if self._on_neighbour and (neighbour := seen.neighbour()):
                        self._on_neighbour(neighbour)

    def _glimpse(self, look: _Look) -> bool:
        """Is there a cell that is worth a closer look?"""
        self._glances += 1
        spans = [self._span if look.known else widened(self._span)]
        if look.known and self._glances % _GLANCES_PER_WIDE_ONE:
            carriers = {round(one.carrier_hz / _SAME_CARRIER_HZ): one for one in look.known}
            spans = [Span(one.carrier_hz, _SAME_CARRIER_HZ) for one in carriers.values()]
        passed_over = look.known + self._glimpsed
        for span in spans:
            for seen in self._acquirer.sightings(
                look.antennas[0], span, self._cell_id, passed_over, GLANCE
            ):
                if seen.shows_pilots:
                    for noted in (passed_over, self._glimpsed, self._wanted):
                        noted.append(seen.identity)
        return bool(self._wanted)
