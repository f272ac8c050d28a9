"""The block that finds a cell in a stream of samples and keeps hold of it."""

from collections.abc import Sequence

import numpy as np

from .. import checks
from ..blocks.batch import BatchBlock
from ..blocks.history import History
from .acquisition import MAX_CFO_HZ, WINDOW_S, Acquirer, Lock, check_search
from .follower import BATCH, Follower
from .front_end import widest_n_prb
from .numerology import SUBFRAME_S, SYMBOLS, stream_width
from .stream import CELL_TAG, antenna_count, cell_tag, symbol_item

_MISSES_WHEN_LOST = 4  # batches
_REPORT_EVERY = 20  # batches
_RELOCK_CFO_HZ = 7.5e3
# A search takes longer than its window lasts. While none succeeds, up to this many windows are
# passed over between two, so that the block keeps up with a radio.
_MAX_WINDOWS_SKIPPED = 8


class synchronizer(BatchBlock):
    """Input: samples at any rate from 1.92 MS/s. Output: the OFDM symbols of one FDD or TDD cell,
    while it is locked. The samples in which the cell was found are demodulated too.

    n_prb: the width of the output; by default the widest that the rate holds. A wider cell gives
        its middle, and a narrower one has zeros on both sides.
    cell_id: -1 for the strongest.
    cfo_hz, max_cfo_hz: the centre and the reach of the search for the carrier.
    rx_antennas: inputs, sampled together, each with an output.

    The port "status" gives locked and relocks, and once a cell has been found: cell_id, duplex,
    cyclic_prefix, ports, n_prb, cfo_hz and clock_ppm.
    """

    def __init__(
        self,
        samp_rate: float,
        n_prb: int | None = None,
        cell_id: int = -1,
        cfo_hz: float = 0.0,
        max_cfo_hz: float = MAX_CFO_HZ,
        rx_antennas: int = 1,
    ) -> None:
        widest = widest_n_prb(samp_rate)
        n_prb = widest if n_prb is None else stream_width(n_prb) // 12
        if n_prb > widest:
            raise ValueError(f"n_prb must be at most {widest} at {samp_rate:.10g} S/s, not {n_prb}")
        cell_id = checks.integer("cell_id", cell_id, -1, 503)
        check_search(cfo_hz, max_cfo_hz, samp_rate)
        antennas = antenna_count(rx_antennas)
        super().__init__(
            "lte_synchronizer",
            [np.complex64] * antennas,
            [symbol_item(n_prb)] * antennas,
            int((BATCH + 0.25) * SUBFRAME_S * samp_rate),  # with the filter's margins
            2 * BATCH * SYMBOLS,
            reports=True,
        )
        self.n_prb = n_prb
        self.status = {"locked": False, "relocks": 0}
        self._samp_rate, self._window = samp_rate, int(WINDOW_S * samp_rate)
        self._acquirer = Acquirer(samp_rate)
        self._search = (cfo_hz, max_cfo_hz, None if cell_id < 0 else cell_id)

        self._histories = [History() for _ in range(antennas)]
        self._history = self._histories[0]  # all hold the same stretch
        self._search_from = self._failed_searches = 0
        self._follower: Follower | None = None
        # Batches without the cell, until it returns or is lost.
        self._held: list[list[np.ndarray]] = []
        self._held_from = 0
        self._runs = self._batches_in_run = 0

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        for history, samples in zip(self._histories, inputs, strict=True):
            history.extend(samples)
        while self._follow(self._follower, last) if self._follower else self._acquire(last):
            pass
        if last:
            if self._follower and self._batches_in_run:
                self._report_lock(self._follower)
            return 0
        first = self._search_from
        if self._follower:
            first = self._held_from if self._held else int(self._follower.timing.start)
            first -= self._follower.margin
        for history in self._histories:
            history.drop_before(first)
        return min([history.settle() for history in self._histories])

    def _acquire(self, ends: bool) -> bool:
        """Searches one window, if it is all there."""
        start = max(self._search_from, self._history.origin)
        windows = [each.samples[start - each.origin :][: self._window] for each in self._histories]
        if len(windows[0]) < (1 if ends else self._window):
            return False
        self._search_from = start + len(windows[0])
        if lock := next(filter(None, map(self._find, windows)), None):
            self._follower = Follower(lock, self._samp_rate, self.n_prb, len(windows))
            self._follower.timing = lock.timing.but(start=lock.timing.start + start)
            self._cell_n_prb = lock.cell.n_prb
            self._failed_searches = self._batches_in_run = 0
        elif any(window.any() for window in windows):
            self._failed_searches += 1
            self._search_from += self._window * min(
                self._failed_searches // 4, _MAX_WINDOWS_SKIPPED
            )
            self.report(self.status)
        return True

    def _find(self, window: np.ndarray) -> Lock | None:
        if self._runs:
            cfo_hz, cell_id = self.status["cfo_hz"], self.status["cell_id"]
            if lock := self._acquirer.find_one(window, cfo_hz, _RELOCK_CFO_HZ, cell_id):
                return lock
        return self._acquirer.find_one(window, *self._search)

    def _follow(self, follower: Follower, ends: bool) -> bool:
        """Demodulates one batch, if it is all there."""
        end = self._history.end - (0 if ends else 2 * follower.margin)
        count = min(follower.timing.subframes_before(end), BATCH)
        if count < (1 if ends else BATCH):
            return False
        start, subframe = int(follower.timing.start), follower.subframe
        antennas = [history.samples for history in self._histories]
        grids, present = follower.advance(antennas, self._history.origin, count)
        if present:
            if not self._batches_in_run:
                self._runs += 1
                tag = cell_tag(follower.cell, subframe, follower.window_lead)
                for port in range(len(grids)):
                    self.tag(CELL_TAG, tag, port)
            if self._batches_in_run % _REPORT_EVERY == 0:
                self._report_lock(follower)
            self._batches_in_run += 1
            self._held.append(grids)
            self._release_held()
        elif not self._batches_in_run:
            # The cell may begin later in the window in which it was found.
            if follower.timing.start > self._search_from:
                self._follower = None
        else:
            self._held_from = self._held_from if self._held else start
            self._held.append(grids)
            if len(self._held) == _MISSES_WHEN_LOST:
                self._follower, self._held, self._search_from = None, [], self._held_from
                self.report(self.status | {"locked": False})
        return True

    def _release_held(self) -> None:
        for grids in self._held:
            margin = (stream_width(self.n_prb) - grids[0].shape[1]) // 2
            self.emit(*(np.pad(g, ((0, 0), (margin, margin))) if margin else g for g in grids))
        self._held = []

    def _report_lock(self, follower: Follower) -> None:
        self.report(
            {
                "locked": True,
                "relocks": self._runs - 1,
                "cell_id": follower.cell.cell_id,
                "duplex": follower.cell.duplex,
                "cyclic_prefix": follower.cell.cyclic_prefix,
                "ports": follower.cell.ports,
                "n_prb": self._cell_n_prb,
                "cfo_hz": float(follower.cfo_hz),
                "clock_ppm": float(follower.clock_ppm),
            }
        )
