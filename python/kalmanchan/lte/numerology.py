"""Sizes and times of the LTE downlink (TS 36.211 clauses 4 and 6.12)."""

import numpy as np

from .. import checks

SPACING_HZ = 15e3
SUBFRAME_S = 1e-3
SYMBOLS = 14  # in a subframe
SYMBOL_S = SUBFRAME_S / SYMBOLS  # on average
FRAME = 10  # subframes
PILOT_SPACING = 6  # subcarriers

FFT_SIZES = {6: 128, 15: 256, 25: 512, 50: 1024, 75: 1536, 100: 2048}
BANDWIDTHS = tuple(FFT_SIZES)  # resource blocks, in the order that the MIB numbers them
BITS_PER_SYMBOL = {"qpsk": 2, "16qam": 4, "64qam": 6}

# In samples of the narrowest carrier, 1.92 MS/s.
BASE_RATE = 1.92e6
BASE_FFT = 128
PREFIXES = np.tile([10, 9, 9, 9, 9, 9, 9], 2)
BODY_STARTS = np.cumsum(PREFIXES + BASE_FFT) - BASE_FFT
BASE_SUBFRAME = 1920


def fft_size(n_prb: int) -> int:
    return FFT_SIZES[checks.one_of("n_prb", n_prb, BANDWIDTHS)]


def samp_rate(n_prb: int) -> float:
    """The standard sample rate of a carrier, in hertz."""
    return fft_size(n_prb) * SPACING_HZ


def stream_width(n_prb: int) -> int:
    return 12 * int(checks.one_of("n_prb", n_prb, BANDWIDTHS))


def subcarriers(n_prb: int) -> np.ndarray:
    """Frequencies in units of the spacing."""
    return np.r_[-6 * n_prb : 0, 1 : 6 * n_prb + 1]


def middle(grid: np.ndarray, n_prb: int) -> np.ndarray:
    """A view of the middle resource blocks."""
    margin = grid.shape[-1] // 2 - 6 * n_prb
    return grid[..., margin : margin + 12 * n_prb]


def occupied_bins(spectra: np.ndarray, n_prb: int) -> np.ndarray:
    """The subcarriers, lowest first, out of FFT outputs."""
    return np.concatenate([spectra[..., -6 * n_prb :], spectra[..., 1 : 6 * n_prb + 1]], axis=-1)


def body_starts(subframes: int) -> np.ndarray:
    """Where each symbol's prefix ends, in samples at the base rate."""
    return (BASE_SUBFRAME * np.arange(subframes)[:, None] + BODY_STARTS).ravel()
