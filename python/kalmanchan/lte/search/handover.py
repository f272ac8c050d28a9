"""What the C++ follower is given of a cell that has been found."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import _native
from ..cell import Cell
from ..front_end import FrontEnd, Timing
from ..stream import cell_tag
from ..sync_signals import sss, sync_symbols
from .confirmation import Lock


@dataclass(frozen=True, eq=False)
class FoundCell:
    """The fields of `found_cell` in kernels/lte/locked_cell.h."""

    serial: int
    cell: Cell
    width: int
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


def found_cell(samp_rate: float, n_prb: int, lock: Lock, serial: int = 0) -> FoundCell:
    """For an output of `n_prb` resource blocks."""
    cell = lock.cell.but(n_prb=min(n_prb, lock.cell.n_prb))
    front_end = FrontEnd(samp_rate, cell.n_prb, cell.prefix)
    tag = cell_tag(cell)
    del tag["subframe"], tag["window_lead"], tag["time_s"]
    named = ("cell_id", "duplex", "cyclic_prefix", "ports", "n_prb")
    return FoundCell(
        serial=serial,
        cell=cell,
        width=12 * n_prb,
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
