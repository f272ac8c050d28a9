"""Turns the carrier lists of the stock OFDM blocks into tiles with bases of delay modes."""

from dataclasses import dataclass
from math import gcd
from typing import Any

import numpy as np
from scipy import linalg

from .. import checks
from .settings import complex_values

_TILE = 64  # carriers
_MOST_TILES = 64
_LANES = 16
_USUAL_DELAY = 1 / 16  # of a symbol, to either side of the mean


@dataclass(frozen=True, eq=False)
class CarrierLayout:
    """The C++ carrier_layout."""

    fft_len: int
    tiles: int
    modes: int
    width: int
    bins: np.ndarray
    frequencies: np.ndarray
    basis: np.ndarray
    data_slots: list[np.ndarray]
    pilot_slots: list[np.ndarray]
    pilot_values: list[np.ndarray]
    symbols_skipped: int


def carrier_layout(
    fft_len: int,
    occupied_carriers: Any,
    pilot_carriers: Any,
    pilot_symbols: Any,
    symbols_skipped: int,
    input_is_shifted: bool,
) -> CarrierLayout:
    fft_len = checks.integer("fft_len", fft_len, 2, 1 << 14)
    checks.one_of("input_is_shifted", input_is_shifted, (True, False))
    half = fft_len // 2
    data = _carrier_sets("occupied_carriers", occupied_carriers, fft_len)
    data = data or [np.arange(fft_len) - half]
    pilots = _carrier_sets("pilot_carriers", pilot_carriers, fft_len) or [np.empty(0, int)]
    values = [
        complex_values("each set of pilot_symbols", row, 0, fft_len)
        for row in _sets("pilot_symbols", pilot_symbols)
    ] or [np.empty(0, np.complex64)]
    # Set i of one list meets set j of the other when they agree modulo this.
    cycle = gcd(len(pilots), len(values))
    if any(
        len({len(row) for row in pilots[i::cycle] + values[i::cycle]}) > 1 for i in range(cycle)
    ):
        raise ValueError("pilot_symbols must have one value for each of the pilot_carriers")

    active = np.unique(np.concatenate(data + pilots))
    if not len(active):
        raise ValueError("occupied_carriers must name at least one carrier")
    spacing = max(int(np.gcd.reduce(np.diff(active))), 1)
    tiles = np.array_split(active, min(-(-len(active) // _TILE), _MOST_TILES))
    modes = len(tiles[0])
    width = -(-modes // _LANES) * _LANES
    carriers = np.array([np.pad(tile, (0, width - len(tile)), "edge") for tile in tiles]).ravel()
    used = (np.arange(width) < np.array([[len(tile)] for tile in tiles])).ravel()
    slots = np.flatnonzero(used)
    return CarrierLayout(
        fft_len,
        len(tiles),
        modes,
        width,
        np.where(used, carriers + half if input_is_shifted else carriers % fft_len, -1),
        (carriers - active[0]) // spacing,
        np.array([np.pad(_delay_modes(t // spacing), (0, width - len(t))) for t in tiles]),
        [slots[np.searchsorted(active, np.unique(row))] for row in data],
        [slots[np.searchsorted(active, row)] for row in pilots],
        values,
        checks.integer("symbols_skipped", symbols_skipped, 0, 1 << 20),
    )


def _delay_modes(frequencies: np.ndarray) -> np.ndarray:
    """[mode, carrier]: Slepian's sequences, made orthonormal on the carriers in use.

    The first span the usual delays, and each further one reaches a little beyond.
    """
    places = frequencies - frequencies[0]
    length = places[-1] + 1
    n = np.arange(length)
    sequences = (
        linalg.eigh_tridiagonal(
            -(((length - 1) / 2 - n) ** 2) * np.cos(2 * np.pi * _USUAL_DELAY),
            -n[1:] * (length - n[1:]) / 2,
            select="i",
            select_range=(0, len(places) - 1),
        )[1]
        if length > 1
        else np.ones((1, 1))
    )
    return np.linalg.qr(sequences[places])[0].T


def _sets(name: str, sets: Any) -> list[Any]:
    try:
        return [list(row) for row in sets]
    except TypeError:
        raise ValueError(f"{name} must be a list of lists, one for each OFDM symbol") from None


def _carrier_sets(name: str, sets: Any, fft_len: int) -> list[np.ndarray]:
    """As frequencies from -fft_len/2 up; the stock blocks also take them modulo fft_len."""
    half, label = fft_len // 2, f"each of {name}"
    rows = [
        [checks.integer(label, k, -fft_len, fft_len - 1) for k in row] for row in _sets(name, sets)
    ]
    return [(np.array(row, int) + half) % fft_len - half for row in rows]
