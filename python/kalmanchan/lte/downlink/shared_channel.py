"""The PDSCH on one port or with transmit diversity (TS 36.211 clauses 6.3 and 6.4)."""

import functools
from typing import NamedTuple

import numpy as np
import pmt

from ... import _native
from ..cell import Cell, Role
from ..coding import scrambling
from ..numerology import middle
from .allocation import Allocation
from .carrier import Carrier, Subframe
from .control import Part
from .dci import Grant
from .transport_block import BlockFormat, Transmission


class Points(NamedTuple):
    """A grant's equalized symbols."""

    symbols: np.ndarray
    variances: np.ndarray
    beside_pilots: np.ndarray  # in an OFDM symbol that has pilots


@functools.lru_cache(maxsize=64)
def _layout(
    carrier: Carrier, subframe: int, control_symbols: int, blocks: Allocation
) -> tuple[np.ndarray, np.ndarray]:
    cell, roles = carrier.cell, carrier.cell.roles()[subframe]
    chosen = np.zeros((2, cell.n_prb), bool)
    for slot, numbers in enumerate(blocks):
        chosen[slot, list(numbers)] = True
    used = (roles == Role.PAYLOAD.value) & chosen.repeat(12, 1).repeat(cell.symbols // 2, 0)
    used[:control_symbols] = used[carrier.downlink_symbols(subframe) :] = False
    return np.flatnonzero(used), (roles == Role.PILOT.value).any(1).repeat(used.sum(1))


def places_of(
    carrier: Carrier, subframe: int, control_symbols: int, blocks: Allocation
) -> np.ndarray:
    return _layout(carrier, subframe, control_symbols, blocks)[0]


def unit_of(cell: Cell, bits_per_symbol: int) -> int:
    return bits_per_symbol * min(cell.ports, 2)


def _scrambling(cell: Cell, subframe: int, rnti: int, count: int) -> np.ndarray:
    return scrambling(rnti << 14 | subframe << 9 | cell.cell_id, count)


def pdsch_part(
    carrier: Carrier,
    subframe: int,
    control_symbols: int,
    rnti: int,
    grant: Grant,
    form: BlockFormat,
    bits: np.ndarray,
) -> Part:
    assert grant.rv is not None
    places, per_symbol = (
        places_of(carrier, subframe, control_symbols, grant.blocks),
        grant.bits_per_symbol,
    )
    coded = form.code.encode(
        bits, per_symbol * len(places), unit_of(carrier.cell, per_symbol), grant.rv
    )
    coded ^= _scrambling(carrier.cell, subframe, rnti, len(coded))
    return places, _native.qam_map(coded, per_symbol)


def points_of(carrier: Carrier, heard: Subframe, control_symbols: int, grant: Grant) -> Points:
    places, beside_pilots = _layout(carrier, heard.number, control_symbols, grant.blocks)
    points = Points(heard.symbols.take(places), heard.variances.take(places), beside_pilots)
    if heard.swapped is not None:
        _mend_pairing(carrier.cell, heard, places, points)
    return points


def _mend_pairing(cell: Cell, heard: Subframe, places: np.ndarray, points: Points) -> None:
    """Pairs take turns between the ports along the allocation, and the equalizer has counted them
    along each symbol."""
    in_symbol = np.cumsum(cell.roles()[heard.number] == Role.PAYLOAD.value, axis=1).ravel() - 1
    differ = (in_symbol[places] // 2 + np.arange(len(places)) // 2) % 2 == 1
    if differ.any():
        swapped = (
            pmt.c32vector_elements(pmt.car(heard.swapped)),
            pmt.f32vector_elements(pmt.cdr(heard.swapped)),
        )
        for ours, values in zip(points, swapped, strict=False):
            grid = np.reshape(values, (cell.symbols, -1))
            ours[differ] = middle(grid, cell.n_prb).ravel()[places[differ]]


def transmission_of(
    cell: Cell, subframe: int, rnti: int, grant: Grant, points: Points
) -> Transmission:
    bits = grant.bits_per_symbol
    flips = _scrambling(cell, subframe, rnti, bits * len(points.symbols))
    ratios = _native.lte.descrambled_ratios(points.symbols, points.variances, bits, flips)
    return Transmission(ratios, unit_of(cell, bits), grant.rv or 0)
