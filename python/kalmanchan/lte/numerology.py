"""Sizes and times of the LTE downlink (TS 36.211 clauses 4 and 6.12)."""

from dataclasses import dataclass

import numpy as np

from .. import checks

SPACING_HZ = 15e3
SUBFRAME_S = 1e-3
SYMBOLS = 14  # in a subframe, at most
FRAME = 10  # subframes
FRAME_NUMBERS = 1024
PILOT_SPACING = 6  # subcarriers

FFT_SIZES = {6: 128, 15: 256, 25: 512, 50: 1024, 75: 1536, 100: 2048}
BANDWIDTHS = tuple(FFT_SIZES)  # resource blocks, in the order that the MIB numbers them
BITS_PER_SYMBOL = {"qpsk": 2, "16qam": 4, "64qam": 6}

# In samples of the narrowest carrier, 1.92 MS/s.
BASE_RATE = 1.92e6
BASE_FFT = 128
BASE_SUBFRAME = 1920


@dataclass(frozen=True)
class Prefix:
    """A length of cyclic prefix, and the subframe that follows from it. In base samples."""

    lengths: tuple[int, ...]  # of each symbol of a subframe
    backoff: float  # how early the receiver opens its FFT window, to admit paths before the mean

    @property
    def symbols(self) -> int:
        return len(self.lengths)

    @property
    def symbol_s(self) -> float:
        """On average."""
        return SUBFRAME_S / self.symbols

    def body_starts(self, subframes: int) -> np.ndarray:
        """Where each symbol's prefix ends."""
        return np.cumsum(np.tile(self.lengths, subframes) + BASE_FFT) - BASE_FFT


PREFIXES = {"normal": Prefix((10, 9, 9, 9, 9, 9, 9) * 2, 2.3), "extended": Prefix((32,) * 12, 8.0)}


def prefix_named(cyclic_prefix: str) -> Prefix:
    return PREFIXES[checks.one_of("cyclic_prefix", cyclic_prefix, PREFIXES)]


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
