"""Checks the OFDM blocks' arguments, and puts them in the form of the C++ structs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio.digital import ofdm_txrx as stock

from .. import checks
from .settings import complex_values, constellation_points

MAX_FFT_LEN, MAX_ANTENNAS = 1 << 14, 8
_BITS_PER_POINT = 1, 2, 3, 4, 6
_CODE_RATES = "uncoded", "1/2", "2/3", "3/4"


@dataclass(frozen=True, eq=False)
class Pattern:
    fft_len: int
    cp_len: int
    pilots: np.ndarray


@dataclass(frozen=True, eq=False)
class Carriers:
    occupied: list[list[int]]
    pilots: list[list[int]]
    pilot_symbols: list[np.ndarray]


@dataclass(frozen=True, eq=False)
class Packets:
    fft_len: int
    cp_len: int
    carriers: Carriers
    sync_words: list[np.ndarray]
    bps_header: int
    bps_payload: int
    scramble_bits: bool
    code_rate: str
    packet_length_tag_key: str


@dataclass(frozen=True)
class RxOptions:
    frame_length_tag_key: str
    packet_num_tag_key: str
    rx_antennas: int
    soft_bits: bool
    channel: bool
    debug_log: bool


def pattern_of(pilots: Any, cp_len: int) -> Pattern:
    try:
        rows = np.atleast_2d(np.asarray(pilots, np.complex64))
    except (TypeError, ValueError):
        rows = np.empty(0, np.complex64)
    if rows.ndim != 2 or not len(rows) or not 2 <= rows.shape[1] <= MAX_FFT_LEN:
        raise ValueError(f"pilots must be numbers [symbol, FFT bin], with 2 to {MAX_FFT_LEN} bins")
    # A prefix of a standard's grid may be no whole number of samples at another FFT length.
    return Pattern(rows.shape[1], round(checks.number("cp_len", cp_len, 0, rows.shape[1])), rows)


def points_or_none(constellation: Any) -> Any:
    absent = constellation is None or (hasattr(constellation, "__len__") and not len(constellation))
    return [] if absent else constellation_points(constellation)


def carriers_of(occupied: Any, pilots: Any, pilot_symbols: Any, fft_len: int) -> Carriers:
    return Carriers(
        _carrier_sets("occupied_carriers", occupied, fft_len),
        _carrier_sets("pilot_carriers", pilots, fft_len),
        [
            complex_values("each set of pilot_symbols", row, 0, fft_len)
            for row in _symbol_sets("pilot_symbols", pilot_symbols)
        ],
    )


def packets_of(
    lengths: tuple[int, int],
    lists: tuple[Any, Any, Any],
    words: tuple[Any, Any],
    bits: tuple[int, int, bool, str],
    packet_length_tag_key: str,
) -> Packets:
    fft_len = checks.integer("fft_len", lengths[0], 8, MAX_FFT_LEN)
    carriers = carriers_of(*lists, fft_len)
    if not carriers.occupied:
        raise ValueError("occupied_carriers must name at least one carrier")
    bps_header, bps_payload, scramble_bits, code_rate = bits
    return Packets(
        fft_len,
        checks.integer("cp_len", lengths[1], 1, fft_len),
        carriers,
        _sync_words(fft_len, carriers, *words),
        int(checks.one_of("bps_header", bps_header, _BITS_PER_POINT[:3])),
        int(checks.one_of("bps_payload", bps_payload, _BITS_PER_POINT)),
        bool(scramble_bits),
        checks.one_of("code_rate", code_rate, _CODE_RATES),
        checks.tag_key("packet_length_tag_key", packet_length_tag_key),
    )


def _sync_words(fft_len: int, carriers: Carriers, first: Any, second: Any) -> list[np.ndarray]:
    """None is the stock word, and an empty second word is left out."""
    layout = fft_len, carriers.occupied, carriers.pilots or [[]]
    users_state = np.random.get_state()
    first = stock._make_sync_word1(*layout) if first is None else first
    second = stock._make_sync_word2(*layout) if second is None else second
    np.random.set_state(users_state)
    words = {"sync_word1": first} | ({"sync_word2": second} if np.size(second) else {})
    return [complex_values(name, word, fft_len, fft_len) for name, word in words.items()]


def _symbol_sets(name: str, sets: Any) -> list[list[Any]]:
    try:
        return [list(row) for row in sets]
    except TypeError:
        raise ValueError(f"{name} must be a list of lists, one for each OFDM symbol") from None


def _carrier_sets(name: str, sets: Any, fft_len: int) -> list[list[int]]:
    return [
        [checks.integer(f"each of {name}", k, -fft_len, fft_len - 1) for k in row]
        for row in _symbol_sets(name, sets)
    ]
