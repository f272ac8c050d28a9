"""The downlink's rates and codes. Chip 0 of a stream starts the short PN sequence and a symbol."""

from functools import cache, lru_cache

import numpy as np
from scipy import linalg

from .. import _native, checks

CHIP_RATE = 1.2288e6
PN_PERIOD = 32768
ROLLOFF = 0.22
SPREADING_FACTOR: int = _native.cdma2000.spreading_factor
DATA_CODES: int = _native.cdma2000.data_codes
PILOT_SHARE: float = _native.cdma2000.pilot_share
BITS_PER_SYMBOL = {"qpsk": 2, "16qam": 4}
CODINGS = ("none", "turbo")
MAX_ANTENNAS = 4

# Each bit is the sum of the bits this many places back (3GPP2 C.S0002, quadrature spreading).
_PN_RECURSIONS = ((15, 10, 8, 7, 6, 2), (15, 12, 11, 10, 9, 5, 4, 3))


def bits_per_symbol(modulation: str) -> int:
    return BITS_PER_SYMBOL[checks.one_of("modulation", modulation, BITS_PER_SYMBOL)]


def antennas(name: str, count: int) -> int:
    return checks.integer(name, count, 1, MAX_ANTENNAS)


def _pn_bits(recursion: tuple[int, ...]) -> list[int]:
    """From the 1 that follows the long run of zeros, which is given one zero more."""
    mask, register, bits = sum(1 << (back - 1) for back in recursion), 1, []
    for _ in range(PN_PERIOD - 1):
        bits.append(register & 1)
        register = (register << 1 | (register & mask).bit_count() & 1) & 0x7FFF
    return [*bits, 0]


@cache
def short_pn() -> np.ndarray:
    """One period of the scrambler, (I - jQ) / sqrt 2, at PN offset 0."""
    in_phase, quadrature = (1 - 2 * np.array(_pn_bits(taps)) for taps in _PN_RECURSIONS)
    chips = ((in_phase - 1j * quadrature) / np.sqrt(2)).astype(np.complex64)
    chips.flags.writeable = False
    return chips


@cache
def pilot_signs(antenna: int) -> np.ndarray:
    """Each antenna's pilot symbols repeat a Walsh code of their own, so they can be told apart."""
    return linalg.hadamard(MAX_ANTENNAS, np.float32)[antenna]


@cache
def pilot(antenna: int) -> np.ndarray:
    """One period of an antenna's pilot chips, at unit power."""
    return short_pn() * np.resize(np.repeat(pilot_signs(antenna), SPREADING_FACTOR), PN_PERIOD)


@lru_cache(maxsize=16)
def _pilot_periods(antenna: int, periods: int) -> np.ndarray:
    return np.tile(pilot(antenna), periods)


def pilot_chips(antenna: int, start: int, count: int) -> np.ndarray:
    """A view of any stretch of an antenna's pilot. That of antenna 0 is the scrambler."""
    return _pilot_periods(antenna, count // PN_PERIOD + 2)[start % PN_PERIOD :][:count]


def spread(symbols: np.ndarray, first_symbol: int) -> np.ndarray:
    """From symbols [tx, symbol, code] to chips [tx, chip] of total power one, with the pilots."""
    tx, count, _ = symbols.shape
    scrambler = pilot_chips(0, first_symbol * SPREADING_FACTOR, count * SPREADING_FACTOR)
    if tx > 1:
        scrambler = scrambler * np.float32(tx**-0.5)
    signs = np.arange(first_symbol, first_symbol + count) % MAX_ANTENNAS
    return np.array(
        [_native.cdma2000.spread(symbols[t], pilot_signs(t)[signs], scrambler) for t in range(tx)]
    )


def despread(
    chips: np.ndarray, variances: np.ndarray, first_symbol: int
) -> tuple[np.ndarray, np.ndarray]:
    """From an equalizer's [chip, tx] to symbols [tx, symbol, code] and variances [tx, symbol]."""
    scrambler = pilot_chips(0, first_symbol * SPREADING_FACTOR, len(chips))
    return _native.cdma2000.despread(chips, variances, scrambler)


def codes_in_use() -> np.ndarray:
    """[code, chip], each at its amplitude."""
    shares = [PILOT_SHARE] + [(1 - PILOT_SHARE) / DATA_CODES] * DATA_CODES
    return np.sqrt(shares)[:, None] * linalg.hadamard(SPREADING_FACTOR)[: DATA_CODES + 1]
