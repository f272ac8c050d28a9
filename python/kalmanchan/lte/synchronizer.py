"""The block that finds a cell in a stream of samples and keeps hold of it.

C++ follows the cell and demodulates it. It calls the search here only while it has no cell.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .. import _native, checks
from ..sync import SynchronizerBlock
from .acquisition import MAX_CFO_HZ, WINDOW_S, Acquirer, Lock, check_search
from .cell import Cell
from .front_end import FrontEnd, Timing, widest_n_prb
from .numerology import stream_width
from .stream import antenna_count, cell_tag
from .sync_signals import sss, sync_symbols

KNOWN_CFO_HZ = 7.5e3  # the reach of a search for a cell that has been found before


@dataclass(frozen=True, eq=False)
class FoundCell:
    """The fields of `found_cell` in kernels/lte/locked_cell.h."""

    cell: Cell
    downlink_symbols: tuple[int, ...]
    timing: Timing
    subframe: int
    front_end: _native.OfdmFrontEnd
    body_starts: np.ndarray
    prefix: float
    backoff: float
    window_lead: float
    sss_symbol: int
    sss: list[np.ndarray]
    identity: list[tuple[str, Any]]
    run_tag: list[tuple[str, Any]]


class synchronizer(SynchronizerBlock):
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
        wanted = cfo_hz, max_cfo_hz, None if cell_id < 0 else cell_id
        find = partial(_find, Acquirer(samp_rate), wanted, partial(_handed_over, samp_rate, n_prb))
        antennas = antenna_count(rx_antennas)
        super().__init__(_native.lte.cell_follower(samp_rate, n_prb, antennas, WINDOW_S, find))
        self.n_prb = n_prb


def _find(
    acquirer: Acquirer, wanted: Any, hand_over: Any, window: np.ndarray, last: dict[str, Any]
) -> FoundCell | None:
    """`last` describes the cell that was lost, if any."""
    again = last and acquirer.find_one(window, last["cfo_hz"], KNOWN_CFO_HZ, last["cell_id"])
    lock = again or acquirer.find_one(window, *wanted)
    return hand_over(lock) if lock else None


def _handed_over(samp_rate: float, n_prb: int, lock: Lock) -> FoundCell:
    cell = lock.cell.but(n_prb=min(n_prb, lock.cell.n_prb))
    front_end = FrontEnd(samp_rate, cell.n_prb, cell.prefix)
    tag = cell_tag(cell)
    del tag["subframe"], tag["window_lead"]
    named = ("cell_id", "duplex", "cyclic_prefix", "ports", "n_prb")
    return FoundCell(
        cell=cell,
        downlink_symbols=lock.symbols,
        timing=lock.timing,
        subframe=lock.subframe,
        front_end=front_end.kernel,
        body_starts=cell.prefix.body_starts(1),
        prefix=min(cell.prefix.lengths),
        backoff=cell.prefix.backoff,
        window_lead=front_end.window_lead,
        sss_symbol=sync_symbols(cell.duplex, cell.symbols)[0],
        sss=[sss(cell.cell_id, half) for half in range(2)],
        identity=[(name, getattr(lock.cell, name)) for name in named],
        run_tag=list(tag.items()),
    )
