"""Codes and finds what the control region carries: its length, and DCIs."""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from ... import _native
from ..cell import Cell
from ..coding import convolutional_buffer, scrambling
from . import control_region as region
from .carrier import Carrier, Subframe
from .control_region import CCE_ELEMENTS, CFIS, Span
from .dci import SI_RNTI, size_of

Part = tuple[np.ndarray, np.ndarray]  # places in a subframe, and the symbols that they carry

_CRC, _CRC_BITS = _native.Crc(0x11021), 16
_CFI_WORDS = np.array([np.resize(np.roll([0, 1, 1], cfi - 1), 32) for cfi in CFIS], np.uint8)


class Dci(NamedTuple):
    form: str
    payload: int
    control_symbols: int
    is_sure: bool  # it fits the symbols too well for its CRC to have passed by chance


class Format(NamedTuple):
    """As in kernels/lte/control_search.h."""

    order: np.ndarray
    candidates: tuple[Span, ...]
    ends_search: bool


class Region(NamedTuple):
    """Likewise, with its length in symbols."""

    cfi: int
    symbols: int
    places: np.ndarray
    scrambling: np.ndarray
    formats: list[Format]


def _cfi_words(cell: Cell, subframe: int) -> np.ndarray:
    return _CFI_WORDS ^ scrambling((subframe + 1) * (2 * cell.cell_id + 1) << 9 | cell.cell_id, 32)


def _pdcch_scrambling(cell: Cell, subframe: int, places: np.ndarray) -> np.ndarray:
    return scrambling(subframe << 9 | cell.cell_id, 2 * len(places))


def pcfich_part(cell: Cell, subframe: int, cfi: int) -> Part:
    bits = _cfi_words(cell, subframe)[cfi - 1]
    return region.pcfich_places(cell), _native.qam_map(bits, 2)


@functools.lru_cache(maxsize=256)
def _coded(payload: int, size: int, rnti: int, level: int) -> np.ndarray:
    def bits_of(number: int, count: int) -> np.ndarray:
        return np.array([number >> shift & 1 for shift in reversed(range(count))], np.uint8)

    bits = bits_of(payload, size)
    block = np.r_[bits, bits_of(_CRC.of(bits) ^ rnti, _CRC_BITS)]
    order = np.resize(convolutional_buffer(len(block)), 2 * CCE_ELEMENTS * level)
    return _native.lte.tail_biting_encode(block)[order]


def pdcch_part(
    cell: Cell, subframe: int, places: np.ndarray, span: Span, rnti: int, form: str, payload: int
) -> Part:
    """`places` are those of the whole PDCCH."""
    first, end = CCE_ELEMENTS * span[0], CCE_ELEMENTS * sum(span)
    flips = _pdcch_scrambling(cell, subframe, places)[2 * first : 2 * end]
    bits = _coded(payload, size_of(form, cell), rnti, span[1]) ^ flips
    return places[first:end], _native.qam_map(bits, 2)


def _format(form: str, cell: Cell, subframe: int, rnti: int, cces: int) -> Format:
    common = region.common_space(cces) if form in ("1A", "1C") else ()
    own = () if rnti == SI_RNTI else region.own_space(rnti, subframe, cces)
    order = convolutional_buffer(size_of(form, cell) + _CRC_BITS)
    # One of the size of 1A may be the uplink's.
    return Format(order, tuple(dict.fromkeys(own + common)), form != "1A" or rnti == SI_RNTI)


@functools.lru_cache(maxsize=160)
def _search(
    carrier: Carrier, subframe: int, rnti: int, forms: tuple[str, ...]
) -> tuple[_native.lte.ControlSearch, list[Region]]:
    cell, regions = carrier.cell, []
    for cfi, factor in itertools.product(CFIS, carrier.phich_factors(subframe)):
        if symbols := region.control_symbols(carrier, subframe, cfi):
            places = region.pdcch_places(carrier, symbols, factor, carrier.has_pss(subframe))
            flips = _pdcch_scrambling(cell, subframe, places)
            formats = [_format(f, cell, subframe, rnti, len(places) // CCE_ELEMENTS) for f in forms]
            regions.append(Region(cfi, symbols, places, flips, formats))
    words = 1.0 - 2.0 * _cfi_words(cell, subframe)
    return _native.lte.ControlSearch(region.pcfich_places(cell), words, regions, rnti), regions


def find_dcis(carrier: Carrier, heard: Subframe, rnti: int, forms: tuple[str, ...]) -> list[Dci]:
    """Those that are sure, or else all whose CRC passes."""
    search, regions = _search(carrier, heard.number, rnti, forms)
    found = (
        Dci(forms[form], payload, regions[guess].symbols, is_sure)
        for guess, form, payload, is_sure in search.find(heard.symbols, heard.variances)
    )
    # With the extended PHICH, several CFIs mean one length.
    return list(dict.fromkeys(found))
