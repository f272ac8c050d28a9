"""Follows every cell of an input, as `synchronizer` follows one, and gives each to a receiver."""

import contextlib
import dataclasses
import gc
import itertools
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ... import _native
from ...catalog.records import Result
from ..front_end import half_bandwidth_hz, widest_n_prb
from ..numerology import BANDWIDTHS
from ..search.acquisition import Identity, Span
from ..search.confirmation import Lock
from ..search.handover import FoundCell, found_cell
from ..search.neighbours import Heard, Neighbour
from ..search.schedule import WIDENED_HZ, WINDOW_S, CellSearch
from .followed import Batch, FollowedCell

_MOST_CELLS = 24  # at once; each has a dozen threads
_MOST_IDLE = 4  # lost cells that keep their flowgraphs
_NEIGHBOUR_SUBFRAMES = 80
_NEIGHBOUR_PERIOD_S = 5.0


def received_n_prb(n_prb: int, samp_rate: float, offset_hz: float) -> int:
    """The middle of a cell that the samples hold. An oscillator's error does not narrow it."""
    room_hz = samp_rate / 2 - abs(offset_hz) + WIDENED_HZ
    widths = (n for n in BANDWIDTHS if half_bandwidth_hz(n) <= room_hz)
    return min(n_prb, widest_n_prb(samp_rate), max(widths, default=min(BANDWIDTHS)))


@dataclasses.dataclass
class _NeighbourLook:
    """The subframes that are being gathered for one."""

    followed: FollowedCell
    batches: list[Batch]


class Watch:
    """follow(lock, n_prb): makes the record of a new cell. on_neighbour: hears of new ones."""

    def __init__(
        self,
        samp_rate: float,
        antennas: int,
        span: Span,
        cell_id: int | None,
        follow: Callable[[Lock, int], FollowedCell],
        on_neighbour: Callable[[Neighbour], None],
        is_sparse: bool,
    ) -> None:
        self._rate, self._antennas, self._cell_id = samp_rate, antennas, cell_id
        self._follow, self._on_neighbour = follow, on_neighbour
        self._span, self._is_sparse = span, is_sparse
        self.has_skipped = False
        self.cells: list[FollowedCell] = []
        self._neighbours: list[Neighbour] = []
        self._serials = itertools.count()
        self._runs: dict[int, tuple[FollowedCell, Lock]] = {}  # by serial
        self._idle: list[FollowedCell] = []
        self._looks: list[_NeighbourLook] = []
        self._looked: list[tuple[Identity, float]] = []  # carriers, and until when they rest

    def run(self, chunks: Iterable[Sequence[np.ndarray]]) -> None:
        """Each chunk has the same number of samples of every antenna."""
        settings = self._span, self._cell_id, self._hand_over, self._add_neighbour, self._is_sparse
        find = CellSearch(self._rate, self._antennas, *settings)
        most = _MOST_CELLS if self._cell_id is None else 1
        watcher = _native.lte.CellWatcher(self._rate, self._antennas, most, WINDOW_S, find)
        try:
            for chunk in chunks:
                while len(chunk[0]):
                    taken = watcher.push(chunk)
                    chunk = [samples[taken:] for samples in chunk]
                    self._pass_on(watcher, ended=False)
            self._pass_on(watcher, ended=True)
            self.has_skipped = find.has_skipped
            for look in list(self._looks):
                self._end_look(look)
        finally:
            with contextlib.ExitStack() as each:  # all of them, whichever raises
                for cell in reversed(self.cells):
                    each.callback(cell.close)

    def neighbours(self) -> list[Result]:
        """Strongest first, without those whose MIB was read in the end."""
        cells = [cell.identity for cell in self.cells if cell.has_mibs]
        listed = [one for one in self._neighbours if not _identity(one).is_among(cells)]
        return [dataclasses.asdict(one) for one in sorted(listed, key=lambda one: -one.rsrp_db)]

    def _hand_over(self, lock: Lock) -> FoundCell:
        n_prb = received_n_prb(lock.cell.n_prb, self._rate, lock.timing.carrier * self._rate)
        followed = next((cell for cell in self.cells if cell.is_found_in(lock, n_prb)), None)
        if not followed:
            self.cells.append(followed := self._follow(lock, n_prb))
        self._runs = {serial: run for serial, run in self._runs.items() if run[0] is not followed}
        self._runs[serial := next(self._serials)] = followed, lock
        return found_cell(self._rate, n_prb, lock, serial)

    def _pass_on(self, watcher: _native.lte.CellWatcher, ended: bool) -> None:
        while news := watcher.next(ended):
            serial, start, *rest = news
            followed, lock = self._runs[serial]
            if not rest:
                self._lose(serial, start)
                continue
            batch = Batch(start, *rest)
            if batch.is_first:
                self._idle = [cell for cell in self._idle if cell is not followed]
                followed.start_run(lock, batch)
            followed.take(batch)
            if self._cell_id is None:
                self._gather(followed, batch)

    def _lose(self, serial: int, sample: float) -> None:
        followed, _ = self._runs.pop(serial)
        followed.lose(sample)
        for look in [look for look in self._looks if look.followed is followed]:
            self._end_look(look)
        # The first cell has the outputs that only one can have.
        self._idle += [followed] * (followed is not self.cells[0])
        if len(self._idle) > _MOST_IDLE:
            self._idle.pop(0).close()
            gc.collect()  # its blocks refer to each other, and Python does not see their buffers

    def _gather(self, followed: FollowedCell, batch: Batch) -> None:
        """Now and then, the clearest cell of each carrier lends its timing to a look for others."""
        look = next((look for look in self._looks if look.followed is followed), None)
        if not look:
            now_s, own = batch.start / self._rate, followed.identity
            self._looked = [(one, until_s) for one, until_s in self._looked if until_s > now_s]
            if any(own.shares_carrier(one) for one, _ in self._looked):
                return
            rivals = [run for run in self._runs.values() if own.shares_carrier(run[0].identity)]
            if max(rivals, key=lambda run: run[1].coherence)[0] is not followed:
                return
            self._looked.append((own, now_s + _NEIGHBOUR_PERIOD_S))
            self._looks.append(look := _NeighbourLook(followed, []))
        look.batches.append(batch)
        symbols = sum(one.grids.shape[1] for one in look.batches)
        if symbols >= _NEIGHBOUR_SUBFRAMES * followed.cell.symbols:
            self._end_look(look)

    def _end_look(self, look: _NeighbourLook) -> None:
        self._looks = [other for other in self._looks if other is not look]
        grid = np.concatenate([batch.grids[0] for batch in look.batches])
        heard = Heard(look.followed.cell, grid, look.batches[0].subframe)
        for neighbour in heard.others(self._rate, look.followed.identity.carrier_hz):
            self._add_neighbour(neighbour)

    def _add_neighbour(self, neighbour: Neighbour) -> None:
        known = [*map(_identity, self._neighbours), *(cell.identity for cell in self.cells)]
        if not _identity(neighbour).is_among(known):
            self._neighbours.append(neighbour)
            self._on_neighbour(neighbour)


def _identity(neighbour: Neighbour) -> Identity:
    return Identity(neighbour.cell_id, neighbour.offset_hz)
