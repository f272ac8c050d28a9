"""The downlink's rates and codes. Chip 0 of a stream starts the short PN sequence and a symbol."""

from functools import cache, lru_cache

import numpy as np
from scipy import linalg

from .. import _native, checks

CHIP_RATE = _native.cdma2000.chip_rate
PN_PERIOD = _native.cdma2000.pn_period
ROLLOFF = 0.22
SPREADING_FACTOR: int = _native.cdma2000.spreading_factor
DATA_CODES: int = _native.cdma2000.data_codes
PILOT_SHARE: float = _native.cdma2000.pilot_share
BITS_PER_SYMBOL = {"qpsk": 2, "16qam": 4}
CODINGS = ("none", "turbo")
MAX_ANTENNAS = _native.cdma2000.max_antennas

# The equalizer searches these delays, some before delay 0, and measures them every STEP chips.
SEARCH_TAPS, EARLY_TAPS = _native.cdma2000.search_taps, _native.cdma2000.early_taps
STEP = _native.cdma2000.step_chips


def bits_per_symbol(modulation: str) -> int:
    return BITS_PER_SYMBOL[checks.one_of("modulation", modulation, BITS_PER_SYMBOL)]


def antennas(name: str, count: int) -> int:
    return checks.integer(name, count, 1, MAX_ANTENNAS)


@cache
def short_pn() -> np.ndarray:
    """One period of the scrambler, (I - jQ) / sqrt 2, at PN offset 0."""
    chips = _native.cdma2000.short_pn()
    chips.flags.writeable = False
    return chips


@cache
def pilot_signs(antenna: int) -> np.ndarray:
    """Each antenna's pilot symbols repeat a Walsh code of their own, so they can be told apart."""
    return np.array(
        [_native.cdma2000.pilot_sign(antenna, n) for n in range(MAX_ANTENNAS)], np.float32
    )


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
    chips: np.ndarray, variances: np.ndarray, first_symbol: int, out: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """From an equalizer's [chip, tx] to symbols [tx, symbol, code] and variances [tx, symbol]."""
    scrambler = pilot_chips(0, first_symbol * SPREADING_FACTOR, len(chips))
    return _native.cdma2000.despread(chips, variances, scrambler, out)


def codes_in_use() -> np.ndarray:
    """[code, chip], each at its amplitude."""
    shares = [PILOT_SHARE] + [(1 - PILOT_SHARE) / DATA_CODES] * DATA_CODES
    return np.sqrt(shares)[:, None] * linalg.hadamard(SPREADING_FACTOR)[: DATA_CODES + 1]
