"""All that is known of one cell of an input, through its losses and returns."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ...catalog.records import Result
from ..cell import Cell
from ..meter import CellMeter, Reading
from ..numerology import BASE_RATE, BASE_SUBFRAME, FRAME, FRAME_NUMBERS
from ..search.acquisition import Identity
from ..search.confirmation import Lock
from ..stream import CELL_TAG, cell_tag

_WINDOW_TAG = "lte_window_lead"


class Batch(NamedTuple):
    """A few subframes from the C++ watcher."""

    start: float  # in input samples
    stretch: float  # and these as in `Timing`
    carrier: float
    grids: np.ndarray  # [antenna, symbol, subcarrier]
    subframe: int
    window_lead: float
    is_first: bool  # of a run


class Subframes(NamedTuple):
    """A batch, as its receiver wants it."""

    batch: Batch
    cell: Cell
    time: int  # of its first subframe, counted from the start of frame 0
    tags: Result


class Receiver(Protocol):
    def put(self, subframes: Subframes) -> None: ...
    def status(self) -> Result: ...
    def finish(self) -> Result: ...


class FollowedCell:
    """open_receiver(cell): starts a flowgraph for it. tell(kind, cell, fields): is given its news.
    centre_hz: where its carrier was expected."""

    def __init__(
        self,
        lock: Lock,
        n_prb: int,
        samp_rate: float,
        centre_hz: float,
        open_receiver: Callable[["FollowedCell"], Receiver],
        tell: Callable[[str, "FollowedCell", Result], None],
    ) -> None:
        self.cell, self.meter = lock.cell.but(n_prb=n_prb), CellMeter(samp_rate)
        self.identity = Identity(lock.cell.cell_id, lock.timing.carrier * samp_rate)
        self._whole, self._rate, self._centre_hz = lock.cell, samp_rate, centre_hz
        self._open_receiver, self._tell = open_receiver, tell
        self._receiver: Receiver | None = None
        self._finished: Result = {}
        self._first_frame: Result = {}
        self._is_locked, self._runs = False, 0
        self._stretch, self._window_lead, self._count = lock.timing.stretch, 0.0, 0
        self.meter.listeners.append(self._tell_reading)

    @property
    def has_mibs(self) -> bool:
        return bool(self._finished.get("mibs_decoded") or self._finished.get("mibs_combined"))

    def is_found_in(self, lock: Lock, n_prb: int) -> bool:
        found = Identity(lock.cell.cell_id, lock.timing.carrier * self._rate)
        is_alike = lock.cell.but(downlink=self._whole.downlink) == self._whole
        return is_alike and n_prb == self.cell.n_prb and found.is_among([self.identity])

    def start_run(self, lock: Lock, first: Batch) -> None:
        self.cell, self._is_locked = lock.cell.but(n_prb=self.cell.n_prb), True
        self._runs += 1
        length = BASE_SUBFRAME * first.stretch
        later = round((first.start - lock.timing.start) / length)
        self._count = FRAME * lock.mib.frame_number + lock.subframe + later
        ahead = -self._count % FRAME
        frame = {
            "frame_number": (self._count + ahead) // FRAME % FRAME_NUMBERS,
            "frame_start_s": (first.start + ahead * length) / self._rate,
            "frame_start_sample": round(first.start + ahead * length),
            "phich_extended": lock.mib.phich_extended,
            "phich_resource": lock.mib.phich_resource,
        }
        self._first_frame = self._first_frame or frame
        self._note_offsets(first)
        self._tell("found", self, {"time_s": first.start / self._rate} | self._lock_state() | frame)

    def take(self, batch: Batch) -> None:
        tags: Result = {}
        if batch.is_first:
            run = batch.subframe, batch.window_lead, batch.start / self._rate
            tags[CELL_TAG] = cell_tag(self.cell, *run)
        elif batch.window_lead != self._window_lead:
            tags[_WINDOW_TAG] = batch.window_lead
        self._receiver = self._receiver or self._open_receiver(self)
        self._receiver.put(Subframes(batch, self.cell, self._count, tags))
        self._window_lead = batch.window_lead
        self._count += batch.grids.shape[1] // self.cell.symbols
        self._note_offsets(batch)

    def lose(self, sample: float) -> None:
        self._is_locked = False
        self._tell("lost", self, {"time_s": sample / self._rate})

    def close(self) -> None:
        """Ends its flowgraph. Another is made if the cell returns."""
        receiver, self._receiver = self._receiver, None
        if receiver:
            self._finished = _added(self._finished, receiver.finish())
            self.meter.end_reading()

    def result(self) -> Result:
        """So far."""
        receiver = self._receiver
        counts = _added(self._finished, receiver.status()) if receiver else self._finished
        gone = {} if self._is_locked else {"tracking": False}
        return self._lock_state() | counts | self._first_frame | gone

    def _lock_state(self) -> Result:
        named = ("cell_id", "duplex", "cyclic_prefix", "ports", "n_prb")
        return {
            "locked": self._is_locked,
            "relocks": max(0, self._runs - 1),
            **{name: getattr(self._whole, name) for name in named},
            "offset_hz": self.identity.carrier_hz,
            "cfo_hz": self.identity.carrier_hz - self._centre_hz,
            "clock_ppm": 1e6 * (self._stretch * BASE_RATE / self._rate - 1),
        }

    def _note_offsets(self, batch: Batch) -> None:
        self.identity = self.identity._replace(carrier_hz=batch.carrier * self._rate)
        self._stretch = batch.stretch

    def _tell_reading(self, reading: Reading) -> None:
        self._tell("reading", self, reading)


def _added(earlier: Result, later: Result) -> Result:
    """Counts and lists add up. Of all else the latest holds."""
    both = earlier | later
    for key in earlier.keys() & later.keys():
        if type(later[key]) in (int, list):
            both[key] = earlier[key] + later[key]
        elif key == "sibs":
            both[key] = earlier[key] | later[key]
        elif later[key] is None:
            both[key] = earlier[key]
    if "bits" in both:
        both["ber"] = both["bit_errors"] / both["bits"]
    return both
