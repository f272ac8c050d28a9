"""The primary and secondary synchronization signals (TS 36.211 clause 6.11)."""

import functools

import numpy as np

from .. import _native

GROUPS = 168
SYNC_SUBCARRIERS = slice(5, 67)  # of the middle 72


def sync_symbols(duplex: str, subframe_symbols: int) -> tuple[int, int]:
    """The symbols of a half frame that carry the SSS and the PSS."""
    slot = subframe_symbols // 2
    return (slot - 2, slot - 1) if duplex == "fdd" else (2 * slot - 1, 2 * slot + 2)


def pss(sector: int) -> np.ndarray:
    """`sector` is the cell id modulo 3."""
    n = np.delete(np.arange(63), 31)
    return np.exp(-1j * np.pi * (25, 29, 34)[sector] * n * (n + 1) / 63)


def _m_sequence(taps: tuple[int, ...]) -> np.ndarray:
    """x(i + 5) is the sum of those x(i + tap), from 0, 0, 0, 0, 1."""
    polynomial = sum(1 << tap for tap in (*taps, 5))
    return 1 - 2 * _native.m_sequence(polynomial, 1 << 4, 31).astype(int)


@functools.cache
def sss_table(sector: int) -> np.ndarray:
    """[cell id // 3, half frame, subcarrier]"""
    group = np.arange(GROUPS)
    q = (group + (group // 30) * (group // 30 + 1) // 2) // 30
    m = group + q * (q + 1) // 2
    shifts = np.stack([m % 31, (m % 31 + m // 31 + 1) % 31], axis=1)[..., None]
    s, c, z = _m_sequence((0, 2)), _m_sequence((0, 3)), _m_sequence((0, 1, 2, 4))
    n = np.arange(31)
    table = np.empty((GROUPS, 2, 62), np.float32)
    table[..., 0::2] = s[(n + shifts) % 31] * c[(n + sector) % 31]
    table[..., 1::2] = (
        s[(n + shifts[:, ::-1]) % 31] * c[(n + sector + 3) % 31] * z[(n + shifts % 8) % 31]
    )
    return table


def sss(cell_id: int, half_frame: int) -> np.ndarray:
    return sss_table(cell_id % 3)[cell_id // 3, half_frame % 2]
